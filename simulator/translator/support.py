"""The fixed native functions: the way in, and what runs where there is no block."""

from simulator.core import WORD
from simulator.translator.layout import (
    GUARDED,
    INTERPRET,
    LATE,
    LINKS,
    MISSING,
    OVERFLOW_FIRST,
    OVERFLOW_LIST,
    OVERFLOW_TIMES,
    SIGNATURE,
    SLOTS,
    STEPS,
    slot_pointer,
)

_SAME_ARGUMENTS = "(ptr %state, ptr %memory, i64 %pc, i64 %cycles)"
_SAVE_POSITION = f"""
  %pc_slot = {slot_pointer(SLOTS["pc"])}
  store i64 %pc, ptr %pc_slot
  %cycles_slot = {slot_pointer(SLOTS["cycles"])}
  store i64 %cycles, ptr %cycles_slot"""


def _try_step(why: int) -> str:
    return f"""
  %why_slot = {slot_pointer(SLOTS["why"])}
  store i64 {why}, ptr %why_slot
  %steps = {slot_pointer(STEPS)}
  %link = getelementptr inbounds ptr, ptr %steps, i64 %pc
  %step = load ptr, ptr %link
  %result = musttail call i64 %step{_SAME_ARGUMENTS}
  ret i64 %result"""


SUPPORT = f"""
define i64 @no_block{SIGNATURE} {{{_try_step(MISSING)}
}}
define i64 @no_step{SIGNATURE} {{{_SAVE_POSITION}
  %why_slot = {slot_pointer(SLOTS["why"])}
  %why = load i64, ptr %why_slot
  ret i64 %why
}}
define i64 @give_up{SIGNATURE} {{{_SAVE_POSITION}
  ret i64 {INTERPRET}
}}
define i64 @late{SIGNATURE} {{
  %horizon_slot = {slot_pointer(SLOTS["horizon"])}
  %horizon = load i64, ptr %horizon_slot
  %is_due = icmp sge i64 %cycles, %horizon
  br i1 %is_due, label %attend, label %creep
attend:
  %event_slot = {slot_pointer(SLOTS["on_event"])}
  %on_event = load ptr, ptr %event_slot
  %outcome = musttail call i64 %on_event{_SAME_ARGUMENTS}
  ret i64 %outcome
creep:{_try_step(LATE)}
}}
define i64 @enter{SIGNATURE} {{
  %links = {slot_pointer(LINKS)}
  %address = and i64 %pc, {WORD}
  %link = getelementptr inbounds ptr, ptr %links, i64 %address
  %block = load ptr, ptr %link
  %first = call i64 %block(ptr %state, ptr %memory, i64 %address, i64 %cycles)
  br label %returned
returned:
  %why = phi i64 [%first, %0], [%next, %retry]
  %is_guarded = icmp eq i64 %why, {GUARDED}
  br i1 %is_guarded, label %guarded, label %done
guarded:
  %pass_slot = {slot_pointer(SLOTS["pass_number"])}
  %pass = load i64, ptr %pass_slot
  %is_first_pass = icmp eq i64 %pass, 0
  br i1 %is_first_pass, label %retry, label %interpret
retry:
  %why_slot = {slot_pointer(SLOTS["why"])}
  store i64 {INTERPRET}, ptr %why_slot
  %pc_slot = {slot_pointer(SLOTS["pc"])}
  %here = load i64, ptr %pc_slot
  %cycles_slot = {slot_pointer(SLOTS["cycles"])}
  %now = load i64, ptr %cycles_slot
  %steps = {slot_pointer(STEPS)}
  %step_link = getelementptr inbounds ptr, ptr %steps, i64 %here
  %step = load ptr, ptr %step_link
  %next = call i64 %step(ptr %state, ptr %memory, i64 %here, i64 %now)
  br label %returned
interpret:
  ret i64 {INTERPRET}
done:
  ret i64 %why
}}
"""

# What a module needs if one of its sums can overflow.
NOTE_OVERFLOW = f"""
declare {{i32, i1}} @llvm.sadd.with.overflow.i32(i32, i32)
declare {{i32, i1}} @llvm.ssub.with.overflow.i32(i32, i32)
define internal preserve_mostcc void @note_overflow(ptr %state, i64 %address)
    noinline cold nounwind {{
  %ov = {slot_pointer(SLOTS["ov"])}
  store i64 1, ptr %ov
  %site = getelementptr inbounds i64, ptr %state, i64 %address
  %times_slot = getelementptr inbounds i64, ptr %site, i64 {OVERFLOW_TIMES}
  %before = load i64, ptr %times_slot
  %times = add i64 %before, 1
  store i64 %times, ptr %times_slot
  %is_first = icmp eq i64 %before, 0
  br i1 %is_first, label %first, label %done
first:
  %sample_slot = {slot_pointer(SLOTS["samples_in"])}
  %sample = load i64, ptr %sample_slot
  %first_slot = getelementptr inbounds i64, ptr %site, i64 {OVERFLOW_FIRST}
  store i64 %sample, ptr %first_slot
  %length_slot = {slot_pointer(SLOTS["overflow_list_length"])}
  %length = load i64, ptr %length_slot
  %list = {slot_pointer(OVERFLOW_LIST)}
  %item = getelementptr inbounds i64, ptr %list, i64 %length
  store i64 %address, ptr %item
  %longer = add i64 %length, 1
  store i64 %longer, ptr %length_slot
  br label %done
done:
  ret void
}}
"""
