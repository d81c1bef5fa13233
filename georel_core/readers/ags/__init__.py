"""AGS monitoring groups: MONG lists the instruments, MOND holds their readings and LOCA their positions."""
