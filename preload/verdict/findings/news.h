/* What is printed about a finding as it happens. */
#pragma once

#include "verdict/findings/finding.h"

/* Adds that to `report`, and notes it in `finding`, which must not be published yet. */
void news_print(text *report, finding_record *finding, bool fatal, bool colour);
