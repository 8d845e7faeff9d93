import sys

from simdist.main import main

sys.exit(main())
