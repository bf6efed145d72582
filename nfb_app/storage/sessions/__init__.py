"""Session folders: recording them and opening them."""
