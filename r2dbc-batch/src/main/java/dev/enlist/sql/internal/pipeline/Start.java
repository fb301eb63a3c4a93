package dev.enlist.sql.internal.pipeline;

import java.util.List;

/**
 * Where the sending of a flight starts: at its beginning, or at the stale statement that stopped its last try.
 *
 * @param fresh whether the session has no transaction once {@code undo} has run
 * @param undo the statements that end the failure of the last try
 * @param resumes whether the statements before the start have run, and stay in force
 * @param command the position in the flight of the first command to send
 * @param statement the index in that command of the first statement to send
 */
record Start(boolean fresh, List<String> undo, boolean resumes, int command, int statement) {

    /** The savepoint in which a statement is bound if the server may refuse it as stale. */
    static final String GUARD = "enlist_bind";

    private static final Start IDLE = new Start(true, List.of(), false, 0, 0);
    private static final Start IN_TRANSACTION = new Start(false, List.of(), false, 0, 0);

    static Start first(boolean idle) {
        return idle ? IDLE : IN_TRANSACTION;
    }

    /** The whole flight again, after a rollback unless the server has ended the transaction itself. */
    static Start again(boolean idle) {
        return idle ? IDLE : new Start(true, List.of("ROLLBACK"), false, 0, 0);
    }

    /** The rest of the flight, from a statement that was refused inside the {@link #GUARD}. */
    static Start at(SentStatement refused) {
        return new Start(
                false, List.of("ROLLBACK TO " + GUARD, "RELEASE " + GUARD), true, refused.command, refused.index);
    }
}
