"""nfb launcher"""


def command() -> None:
    """Put the console in the desktop's menu of programs."""
    from nfb_app.ui.launcher import install_launcher

    print(f"Installed {install_launcher()}")
