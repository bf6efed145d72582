"""The console's page for studies, and its dialogs."""
