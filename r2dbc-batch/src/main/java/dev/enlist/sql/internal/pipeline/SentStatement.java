package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.exec.Cursor;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.infer.InferredTypes;
import dev.enlist.sql.internal.types.CompositeCheck;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One statement of a flight, from its Bind to the message that ends its answer. */
final class SentStatement {

    /** The position in the flight of the command that it belongs to. */
    final int command;

    /** Null for the transaction's own statements, whose answers nobody reads. */
    final @Nullable SqlCommand receiver;

    final String sql;
    final ParsedStatement prepared;

    /** Whether an earlier flight prepared the statement, so that the schema may have changed since. */
    final boolean reused;

    /**
     * Whether the flight can be rolled back and sent again without losing or repeating anything before this statement.
     */
    final boolean replayable;

    /** Its index among the statements of its command. */
    int index;

    /** Whether it is bound inside {@link Start#GUARD}, so that a refusal can be undone and the flight can go on. */
    boolean guarded;

    /** The cursor that it opens. */
    @Nullable
    Cursor opens;

    /** How many rows it asks for, if it is a FETCH from its command's cursor; otherwise 0. */
    int fetches;

    /** Whether none of the user's statements comes before this one in its flight. */
    boolean first;

    /** The entry that receives the parameter types, if the server was asked to describe them. */
    @Nullable
    InferredTypes describes;

    /** Whether the parameter types are those that the server inferred for an earlier execution. */
    boolean assumesTypes;

    boolean bound;
    boolean copying;
    /** Takes the only value of one of Enlist's own questions. */
    @Nullable
    Consumer<String> listener;

    /** The types in the statement's rows, if there is something to know of them. */
    @Nullable
    CompositeCheck check;

    boolean binary;

    /** Whether the columns have changed since the formats were chosen, so that the rows cannot be read. */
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
