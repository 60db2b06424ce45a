#pragma once

#include "publish/request.h"
