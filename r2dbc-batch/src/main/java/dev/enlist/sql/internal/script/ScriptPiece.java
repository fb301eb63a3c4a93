package dev.enlist.sql.internal.script;

import java.util.List;

/**
 * Instructions that travel together: several plain ones, one COPY whose data is yet to be read, or none at the end.
 *
 * @param position how far reading had come after them
 */
record ScriptPiece(List<Instruction> instructions, long position, long size) {

    private static final int LARGE = 1 << 20;

    boolean isEnd() {
        return instructions.isEmpty();
    }

    boolean isCopy() {
        return !isEnd() && instructions.get(0).isCopy();
    }

    /** Whether the heap may have no room for another like it. */
    boolean isLarge() {
        return instructions.stream().anyMatch(each -> each.sql().length() > LARGE);
    }

    /** How many of them are the script's own. */
    long statements() {
        return instructions.stream().filter(each -> !each.added()).count();
    }
}
