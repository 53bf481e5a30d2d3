import os
import sys

if __name__ == "__main__":
    # `python -m` would import from the working folder, which may hold a colleague's files beside
    # their study.
    if sys.path[0] == os.getcwd() != os.path.dirname(os.path.dirname(__file__)):
        del sys.path[0]

    from maintlib.cli import main

    main()
