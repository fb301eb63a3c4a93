package dev.enlist.sql.internal.script;

import java.util.List;

/**
 * Instructions that are sent as one command: several plain statements, or one COPY whose data is yet to be read. An
 * empty piece marks the end of the script.
 *
 * @param position how far reading had come after these instructions
 */
record ScriptPiece(List<Instruction> instructions, long position, long size) {

    private static final int LARGE = 1 << 20;

    boolean isEnd() {
        return instructions.isEmpty();
    }

    boolean isCopy() {
        return !isEnd() && instructions.get(0).isCopy();
    }

    /** Whether a statement is so large that the heap may have no room to read the next piece ahead. */
    boolean isLarge() {
        return instructions.stream().anyMatch(each -> each.sql().length() > LARGE);
    }

    /** The number of instructions that come from the script, and were not added by Enlist. */
    long statements() {
        return instructions.stream().filter(each -> !each.added()).count();
    }
}
