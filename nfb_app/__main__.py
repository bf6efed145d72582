"""`python -m nfb_app` is the nfb command."""

from nfb_app.cli.main import main

if __name__ == "__main__":
    main()
