/* The pages' only assets. */
#pragma once

extern const char style_sheet[];
extern const char style_icon[];
