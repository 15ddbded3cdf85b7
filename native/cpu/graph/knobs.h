// What the tuner's knobs mean on a CPU, and which settings are likely to be best.
#pragma once

#include <cstdint>

#include "cpu/graph/graph.h"
#include "cpu/runtime/device.h"
#include "mgg.h"

namespace mgg::cpu {

// How the passes of a layout are carried out.
struct Pace {
  // `ps`: the runs, of about a thousand edges, in a unit of work. 0: rows are dealt out evenly,
  // whatever their lists' lengths.
  int64_t runs_per_unit;

  // `far_ps`: the same for rows from other hosts, whose transfers are driven between units.
  int64_t far_runs_per_unit;

  // `wpb`: the units that a thread takes at once.
  int64_t units_per_task;

  // `dist`: how many neighbours ahead a row is prefetched.
  int64_t prefetch_distance;

  // `panel`: the columns that are summed at a time, from a copy in which they lie together. 0: all.
  int64_t panel_columns;

  // `stream`: an output that is written once goes straight to memory, and leaves the cache to the
  // sources.
  bool streams;
};

Pace pace_of(const mgg_knobs& knobs);
LayoutOptions layout_options_of(const mgg_knobs& knobs, bool interleaved);

void suggest_knobs(Device& device, const Graph& graph, int64_t width, mgg_knobs& knobs,
                   mgg_extra_knob* extra);

}  // namespace mgg::cpu
