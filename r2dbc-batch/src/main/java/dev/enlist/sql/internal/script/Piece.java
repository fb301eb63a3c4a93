package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.script.ScriptItem.Statement;
import java.util.List;

/**
 * Statements that travel together: several plain ones, one COPY whose data is yet to be read, or none at the end.
 *
 * @param position how far reading had come after them
 */
record Piece(List<Statement> statements, long position, long size) {

    boolean isEnd() {
        return statements.isEmpty();
    }

    boolean isCopy() {
        return !isEnd() && statements.get(0).copyFromStdin();
    }
}
