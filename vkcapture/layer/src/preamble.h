// The calls with which a capture from mid-run begins (docs/format.md).
#pragma once

void preamble_write(void);
