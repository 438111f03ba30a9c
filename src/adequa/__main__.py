from adequa.cli.app import main

main()
