package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.reader.ScriptItem.Statement;

/**
 * What is sent: a statement of the script, or one of ours that does its part.
 *
 * @param cause the script's statement, which is blamed for a failure
 * @param added whether it is ours, and so is left out of the report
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
