package dev.enlist.tx.spi.wire;

import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import io.r2dbc.spi.Connection;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * One piece of work for a connection: a statement, a batch, a piece of a stream or a foreign client's call. It runs at
 * most once and is always finished exactly once.
 */
public abstract class Command {

    private volatile boolean sent;
    private volatile boolean abandoned;
    private volatile @Nullable Command replacement;
    private volatile @Nullable Runnable onLocalFailure;
    private volatile ContextView context = Context.empty();
    private volatile TextSettings settings = TextSettings.NONE;

    /** The text, for listeners and messages. It holds no bound values. */
    public abstract String sql();

    /** The full text of each of the command's statements, for which {@link #sql} may give only a summary. */
    public List<String> texts() {
        return List.of(sql());
    }

    /** The text as the user wrote it, with the parameters' names, where the command knows that. */
    public String shownSql() {
        return sql();
    }

    /** Whether {@link #sql} is not empty. */
    public boolean hasText() {
        return !sql().isEmpty();
    }

    /** The line of the user's code that first used the text, or null if that is not known. */
    public @Nullable String firstUse() {
        return null;
    }

    /** The facts about each statement in {@link #texts}. */
    public final Stream<SqlFacts> allFacts(Syntax syntax) {
        return texts().stream().flatMap(text -> SqlFacts.allOf(text, syntax).stream());
    }

    /** The values bound to the command's statements, as far as they are known. They never appear in messages. */
    public List<? extends @Nullable Object> values() {
        return List.of();
    }

    /** The number of rows returned or changed, once the command has succeeded; -1 if it does not count rows. */
    public long rowCount() {
        return -1;
    }

    /** Roughly how many bytes the command holds while it is deferred. The value must not change. */
    public long heldBytes() {
        return 0;
    }

    /**
     * The number of statements in the command. Unless the command {@link #isCompound}, the number is known only once it
     * has succeeded.
     */
    public int statementCount() {
        return 1;
    }

    /** The subscriber's Context, which the driver and its proxies must see; empty for Enlist's own commands. */
    public final ContextView context() {
        return context;
    }

    /** Records the subscriber's Context. Called when the command is submitted. */
    public final void subscribedIn(ContextView subscribers) {
        context = subscribers;
    }

    /** The settings under which the server parses the command's first statement. */
    public final TextSettings settings() {
        return settings;
    }

    /** Records the settings in force before the command is sent, and returns those in force for the next command. */
    public final TextSettings runUnder(TextSettings present) {
        settings = present;
        return settingsAfter();
    }

    /** The {@link #settings} after any changes that the command's own statements make. */
    protected TextSettings settingsAfter() {
        return settings;
    }

    /** The path that this command prefers. If the connection does not support that path, {@link #runOn} is used. */
    public ExecutionPath path() {
        return ExecutionPath.PORTABLE;
    }

    /**
     * Does the work with plain R2DBC calls. The result is subscribed once and never cancelled, and must not end before
     * everything that it asked of the driver has been drained.
     */
    public abstract Publisher<Void> runOn(Connection connection);

    /**
     * Delivers the outcome to the subscriber. By this time a failure has doomed the command's transaction or, outside a
     * transaction, the connection has been given back.
     */
    public abstract void finish(@Nullable Throwable failure);

    /**
     * A failure on this side of the connection, such as in a row mapper, or null. The command still drains the server's
     * answer after such a failure.
     */
    public @Nullable Throwable localFailure() {
        return null;
    }

    /**
     * Sets a task to run as soon as there is a {@link #localFailure}. The task can stop the statement, whose answer
     * might otherwise never end.
     */
    public final void whenFailedLocally(Runnable task) {
        onLocalFailure = task;
    }

    /** To be called once there is a {@link #localFailure}. */
    protected final void failedLocally() {
        Runnable task = onLocalFailure;
        if (task != null) {
            task.run();
        }
    }

    /**
     * For a command that has failed, whether the failure is still on its way to the subscriber, behind rows that came
     * before it. It is called under the transaction's lock.
     */
    public boolean withholdsFailure() {
        return false;
    }

    /** Whether this is several statements, which outside a transaction must still be applied all or nothing. */
    public boolean isCompound() {
        return false;
    }

    /**
     * Whether one of the command's statements could commit by itself, as a procedure can, unless an explicit BEGIN
     * forbids that.
     */
    public boolean mayCommit() {
        return false;
    }

    /**
     * Whether the command is part of a script, which keeps its own rules about settings and about statements that
     * commit.
     */
    public boolean isScript() {
        return false;
    }

    /**
     * Whether the command may have changed the session, so that its connection must be closed rather than lent again.
     */
    public boolean taintsConnection() {
        return false;
    }

    /**
     * Tells the command to stop pausing and to buffer its remaining rows, up to the limit. Called when other work is
     * waiting for the connection, because the command's subscriber may in turn be waiting for that work.
     */
    public void bufferRemainingRows(int limit) {}

    /** Whether the command may stop reading from its connection while its subscriber is behind. */
    public boolean mayPause() {
        return false;
    }

    /** Whether a pipelining wire reads a limited part of the command's answer, small enough to hold in memory. */
    public boolean isBounded() {
        return false;
    }

    /** Whether the subscriber is told of success as soon as this command is answered, before its flight lands. */
    public boolean endsAhead() {
        return false;
    }

    /**
     * Whether the command only fetches more rows of an open result, and so may run inside another scope's savepoint.
     */
    public boolean mayPassSavepoint() {
        return false;
    }

    /** Whether the command has stopped reading from its connection because its subscriber is behind. */
    public boolean isPaused() {
        return false;
    }

    /** Whether the command is paused, and its subscriber has taken nothing since the last call of this method. */
    public boolean isStalled() {
        return false;
    }

    /**
     * Says that nobody wants the outcome any more. The command stops pausing, discards its rows and starts no further
     * statement.
     */
    public final void abandon() {
        abandoned = true;
        onAbandon();
    }

    /** Records that another command runs instead. This command will never be finished, so its rows need not be read. */
    public final void replaceBy(Command other) {
        replacement = other;
    }

    /** What {@link #replaceBy} was given, if it has been called. */
    protected final @Nullable Command replacement() {
        return replacement;
    }

    /** Reacts to {@link #abandon}, on any thread, perhaps more than once. */
    protected void onAbandon() {}

    /** Whether {@link #abandon} has been called. */
    public final boolean isAbandoned() {
        return abandoned;
    }

    /** Called by a wire just before the command's bytes may reach the server. */
    public final void markSent() {
        sent = true;
    }

    /** Whether the server may have seen this command. */
    public final boolean wasSent() {
        return sent;
    }
}
