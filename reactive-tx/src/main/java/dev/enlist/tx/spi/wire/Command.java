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

    /** Each of its texts in full, where {@link #sql} may only sum them up. */
    public List<String> texts() {
        return List.of(sql());
    }

    /** What each statement of those texts shows. */
    public final Stream<SqlFacts> allFacts(Syntax syntax) {
        return texts().stream().flatMap(text -> SqlFacts.allOf(text, syntax).stream());
    }

    /** The values of its statements, as far as they are known. They are never shown. */
    public List<? extends @Nullable Object> values() {
        return List.of();
    }

    /** Once it has succeeded, the rows that its statements returned or changed; -1 if it does not count them. */
    public long rowCount() {
        return -1;
    }

    /** About how much memory it holds while it is deferred. It does not change. */
    public long heldBytes() {
        return 0;
    }

    /** How many statements it stands for. Unless it {@link #isCompound}, that is known only once it has succeeded. */
    public int statementCount() {
        return 1;
    }

    /** Its subscriber's, which the driver and its proxies are to see; empty for Enlist's own commands. */
    public final ContextView context() {
        return context;
    }

    /** Called as it is submitted. */
    public final void subscribedIn(ContextView subscribers) {
        context = subscribers;
    }

    /** The settings under which its first statement is read. */
    public final TextSettings settings() {
        return settings;
    }

    /** Called before it is sent. Returns the settings that it leaves for the next command. */
    public final TextSettings runUnder(TextSettings present) {
        settings = present;
        return settingsAfter();
    }

    /** Its {@link #settings}, as its own statements change them. */
    protected TextSettings settingsAfter() {
        return settings;
    }

    /** The path that this command prefers. Where that path cannot serve, {@link #runOn} is used. */
    public ExecutionPath path() {
        return ExecutionPath.PORTABLE;
    }

    /**
     * Does the work with plain R2DBC calls. The result is subscribed once and never cancelled, and must not end before
     * everything that it asked of the driver has been drained.
     */
    public abstract Publisher<Void> runOn(Connection connection);

    /** Delivers the outcome. By now a failure has doomed its transaction, or the connection has gone back. */
    public abstract void finish(@Nullable Throwable failure);

    /** A failure on the client's side, such as in a row mapper, after which the command still drained its answer. */
    public @Nullable Throwable localFailure() {
        return null;
    }

    /** Sets what to do as soon as there is a {@link #localFailure}, whose answer might otherwise never end. */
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

    /** Whether this is several statements, which outside a transaction must still be applied all or nothing. */
    public boolean isCompound() {
        return false;
    }

    /** Whether a statement of it could commit by itself, as a procedure can, unless an explicit BEGIN forbids that. */
    public boolean mayCommit() {
        return false;
    }

    /** Whether it is part of a script, which keeps its own rules about settings and about statements that commit. */
    public boolean isScript() {
        return false;
    }

    /** Whether it may have changed the session, so that its connection must be closed rather than lent again. */
    public boolean taintsConnection() {
        return false;
    }

    /** Other work is waiting, perhaps work that the subscriber waits for: stop pausing, and spool up to the limit. */
    public void bufferRemainingRows(int limit) {}

    /** Whether it holds its connection back for a subscriber that is behind. */
    public boolean mayPause() {
        return false;
    }

    /** Whether a wire that pipelines reads only so much of its answer that all of it may be held in memory. */
    public boolean isBounded() {
        return false;
    }

    /** Whether its subscriber hears of its success as soon as it has been answered, ahead of the rest of its flight. */
    public boolean endsAhead() {
        return false;
    }

    /** Whether it only reads on in an open result, so that it may run inside another scope's savepoint. */
    public boolean mayPassSavepoint() {
        return false;
    }

    /** Whether it is paused, and its subscriber has taken nothing since this was last asked. */
    public boolean isStalled() {
        return false;
    }

    /** Nobody wants the outcome any more: stop pausing, discard rows and start no further statement. */
    public final void abandon() {
        abandoned = true;
        onAbandon();
    }

    /** Another command runs in its place, and it will never be finished, so its rows need not be read. */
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
