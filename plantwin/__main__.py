from plantwin.cli import main

main()
