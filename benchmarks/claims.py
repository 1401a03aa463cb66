"""Audits what ccm claims of generated models. Usage: claims.py [FIRST_SEED LAST_SEED]"""

import os
import sys
import tempfile
import traceback
from collections import Counter
from itertools import combinations
from pathlib import Path

from harness import describe_machine, table
from joblib import Parallel, delayed

from support.crossing.audit import Audit, audit
from support.crossing.models import FEATURES, crossed_model

TIME_LIMIT = 10  # s, for each model
ADVISED = 10  # one model in so many is given advice, which is then taken


def one(seed: int) -> Audit:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["CCM_CACHE"] = folder
        try:
            return audit(seed, Path(folder), TIME_LIMIT, seed % ADVISED == 0)
        except Exception:
            print(f"seed {seed}: {traceback.format_exc(-3)}", file=sys.stderr, flush=True)
            return Audit(seed, "FAULT")


if __name__ == "__main__":
    describe_machine()
    seeds = range(*map(int, sys.argv[1:] or (0, 2000)))
    audits = Parallel(2, batch_size=1)(map(delayed(one), seeds))
    table("Outcomes", ("Outcome", "Models"), Counter(a.outcome for a in audits).most_common())
    table("Checks", ("Of", "Count"), sum((a.checks for a in audits), Counter()).items())
    pairs = Counter(dict.fromkeys(combinations(sorted(FEATURES), 2), 0))
    for certified in (a for a in audits if a.outcome == "certified"):
        pairs.update(combinations(sorted(crossed_model(certified.seed)[2]), 2))
    table("The rarest pairs of features", ("Pair", "Certified"), pairs.most_common()[:-4:-1])
    sys.exit(any(a.outcome == "FAULT" for a in audits))
