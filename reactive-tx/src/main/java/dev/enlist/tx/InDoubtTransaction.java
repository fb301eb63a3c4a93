package dev.enlist.tx;

import java.time.Duration;

/**
 * A transaction that is prepared on one participant, where it holds its locks until it is committed or rolled back.
 *
 * @param gid its id in {@code pg_prepared_xacts}, which contains {@link Transaction#id}
 * @param participant the name of the database on which it was found
 * @param age the time since it was prepared, by that server's clock
 * @param decision what the decision table says of it
 */
public record InDoubtTransaction(String gid, String participant, Duration age, Decision decision) {

    /** What is to become of a prepared transaction. Later releases may add values. */
    public enum Decision {
        /** It has committed, and this participant has yet to be told. */
        COMMIT,
        /** It can no longer commit. */
        ABORT,
        /** No decision is visible: its coordinator is still at work, or has died and recovery will roll it back. */
        UNDECIDED,
        /** Its id or its decision is in a format that this release does not know, so this release leaves it alone. */
        UNKNOWN_FORMAT
    }
}
