"""python -m relayopt"""

from relayopt.cli.main import main

if __name__ == "__main__":
    main()
