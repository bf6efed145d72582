"""Signal sources. Each registers under the entry-point group nfb_app.drivers."""
