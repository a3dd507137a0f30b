"""From quote files to a plot of base correlations: python plot_series.py

It makes the store `quotes` and the image `base_correlation.png` in the working folder.
"""

from pathlib import Path

import tranchery

# Quotes from papers, which come with the package. Put your own file or folder here.
files = Path(tranchery.__file__).parent / "data" / "published"

print(tranchery.ingest(files, "quotes"))
print(tranchery.calibrate("quotes", model="base_correlation", end="2008-12-31"))

store = tranchery.open_store("quotes")
print(store.parameter_series("base_correlation", "iTraxx Europe", parameter="rho_6", ranges=True))
store.plot_parameter_series("base_correlation", "iTraxx Europe").savefig("base_correlation.png")
