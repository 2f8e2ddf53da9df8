from mkp.cli import main

main()
