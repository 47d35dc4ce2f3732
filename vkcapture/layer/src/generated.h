// What generated code may call.
#pragma once
#include "commands.h"
#include "descriptors.h"
#include "encode.h"
#include "filter.h"
#include "formats.h"
#include "hooks.h"
#include "objects.h"
#include "pack.h"
#include "pipelines.h"
#include "structures.h"
#include "tables.h"
#include "writer.h"
