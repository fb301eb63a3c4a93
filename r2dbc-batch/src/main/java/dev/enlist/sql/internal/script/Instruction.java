package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.reader.ScriptItem.Statement;

/**
 * A statement to send: either one from the script, or one that Enlist adds to emulate a statement or a commit.
 *
 * @param cause the script's statement, which is blamed for a failure
 * @param added whether Enlist added the statement, which is then left out of the report
 */
record Instruction(String sql, Statement cause, boolean added) {

    static Instruction of(Statement statement) {
        return new Instruction(statement.sql(), statement, false);
    }

    static Instruction added(String sql, Statement cause) {
        return new Instruction(sql, cause, true);
    }

    boolean isCopy() {
        return !added && cause.copyFromStdin();
    }
}
