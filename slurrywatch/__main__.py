from slurrywatch.cli import main

main()
