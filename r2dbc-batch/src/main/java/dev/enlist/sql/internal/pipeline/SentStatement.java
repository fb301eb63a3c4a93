package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.infer.InferredTypes;
import org.jspecify.annotations.Nullable;

/** One statement of a flight, from its Bind to the message that ends its answer. */
final class SentStatement {

    /** The position in the flight of the command that it belongs to. */
    final int command;

    /** Null for the transaction's own statements, whose answers nobody reads. */
    final @Nullable SqlCommand receiver;

    final String sql;
    final ParsedStatement prepared;

    /** It was prepared by an earlier flight, so the schema may have changed since. */
    final boolean reused;

    /** Nothing before it would be lost or seen twice if the flight were rolled back and sent again. */
    final boolean replayable;

    /** No statement of the user's comes before it in its flight. */
    boolean first;

    /** The entry that its description is to fill. */
    @Nullable
    InferredTypes describes;

    /** Its types are those that the server inferred for an earlier execution. */
    boolean assumesTypes;

    boolean bound;
    boolean copying;
    boolean asksZone;
    boolean binary;

    /** Its columns have changed under it, and come in a form that cannot be read. */
    boolean unreadable;

    SentStatement(
            int command, @Nullable SqlCommand receiver, String sql, ParsedStatement prepared, boolean replayable) {
        this.command = command;
        this.receiver = receiver;
        this.sql = sql;
        this.prepared = prepared;
        this.reused = prepared.parsed;
        this.replayable = replayable;
    }
}
