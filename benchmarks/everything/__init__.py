"""Times every command, console page and public function, on a small and a tenfold input."""
