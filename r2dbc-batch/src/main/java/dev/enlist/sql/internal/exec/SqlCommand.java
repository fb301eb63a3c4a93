package dev.enlist.sql.internal.exec;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.infer.TypedStatements;
import dev.enlist.sql.internal.mapping.Mappers;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Origin;
import dev.enlist.sql.internal.types.CompositeCheck;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.FailureNote;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.failure.StatementNote;
import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.ExecutionPath;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Row;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.Exceptions;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * One or more statements and what to do with their answers. Either path feeds it the same way: for each statement in
 * order, {@link #row} for each row and then {@link #result}, one call at a time.
 */
public abstract class SqlCommand extends Command {

    /** The most statements of a batch that {@link #sql} and {@link #values} report. */
    private static final int SUMMED_UP = 32;

    private final DatabaseConfig config;
    private final List<BoundSql> statements;
    private @Nullable TypedStatements typed;
    private @Nullable ExecutionPath path;
    private @Nullable String summary;
    private @Nullable IntFunction<@Nullable String> place;
    private int index;
    private long rowCount;
    private volatile @Nullable Throwable localFailure;

    protected SqlCommand(DatabaseConfig config, List<BoundSql> statements) {
        this.config = config;
        this.statements = statements;
    }

    /**
     * Takes a row, which is valid only during the call. Returns false to pause until {@link #whenRoom} runs its task.
     */
    protected boolean onRow(int statement, Row row) {
        return true;
    }

    /** Takes the count that ends a statement. */
    protected void onResult(int statement, long count) {}

    /** Forgets all answers. The server has rolled them back, and they will be given again. */
    protected void onRewind() {}

    /** Delivers the outcome. */
    protected abstract void onEnd(@Nullable Throwable failure);

    /** Whether any subscriber cares about rows. If not, the portable path asks only for counts. */
    public boolean wantsRows() {
        return true;
    }

    /** Whether a path may keep this command's statements prepared under a name. */
    public boolean mayBePrepared() {
        return true;
    }

    /** Runs the task once, on any thread, when a paused command has room again. */
    public void whenRoom(Runnable resume) {
        resume.run();
    }

    /** The data for this statement if it is a {@code COPY ... FROM STDIN}, in COPY's own format. */
    public byte @Nullable [] copyData(int statement) {
        return null;
    }

    /** Takes data of a {@code COPY ... TO STDOUT}, which is valid only during the call. Returns false to pause. */
    public boolean copied(byte[] bytes, int start, int end) {
        return true;
    }

    /**
     * The cursor through which to fetch the only statement's rows if the path supports cursors, or null to fetch them
     * all at once.
     */
    public @Nullable Cursor cursor() {
        return null;
    }

    public final List<BoundSql> statements() {
        return statements;
    }

    /**
     * Types this command's values as far as that needs no question. A path that sends the statements together calls
     * this, and later calls return the same object. Returns null if no value could need another form.
     *
     * @param since the {@code nanoTime} at which the sending began
     */
    public final @Nullable TypedStatements typeFor(
            DriverSession session, Function<String, Mono<String>> frequent, long since) {
        Cursor cursor = cursor();
        if (typed == null
                && infersTypes()
                && (Dependencies.lastWith(statements, TypedStatements::mayChange) >= 0
                        || lastReadingParts() >= 0
                        || lastWritingJson() >= 0)
                && (cursor == null || cursor.handle() == null)) {
            typed = new TypedStatements(
                    statements,
                    new RunningSettings(this),
                    this::readsParts,
                    json(),
                    session,
                    frequent,
                    this::isAbandoned,
                    since);
        }
        return typed;
    }

    /** Whether the statement's rows may have composite values or ranges that a mapper reads. */
    public boolean readsParts(int statement) {
        return false;
    }

    /** The index of the last statement that {@link #readsParts}, or -1. */
    final int lastReadingParts() {
        int last = statements.size() - 1;
        while (last >= 0 && !readsParts(last)) {
            last--;
        }
        return last;
    }

    /** The user's converters if they include a JSON codec that may have to write a plain value; otherwise null. */
    final @Nullable Mappers json() {
        return config.mappers().hasJson() && config.syntax() == Syntax.POSTGRESQL ? config.mappers() : null;
    }

    /** The index of the last statement that may have a value for that codec, or -1. */
    final int lastWritingJson() {
        return json() == null ? -1 : Dependencies.lastWith(statements, TypedStatements::mayNeedJson);
    }

    /** The types in a statement's rows, as {@link #typeFor} has found them; null if there is nothing to know. */
    public final @Nullable CompositeCheck check(int statement) {
        return typed == null ? null : typed.check(statement);
    }

    /** Whether the values are typed by Enlist's rules, and not just as the driver would send them. */
    public boolean infersTypes() {
        return true;
    }

    /** The statements to send, as typed by {@link #typeFor}. Throws if one of them was refused. */
    public final List<BoundSql> toSend() {
        TypedStatements all = typed;
        Throwable refusal = all == null ? null : all.refusal();
        if (all != null && refusal != null) {
            throw Exceptions.propagate(locate(refusal, all.position()));
        }
        return all == null ? statements : all.all();
    }

    /** Returns false if the path should pause. A failure here is kept, and the remaining rows are drained. */
    public final boolean row(Row row) {
        if (localFailure != null || replacement() != null) {
            return true;
        }
        try {
            return onRow(index, row);
        } catch (OutOfMemoryError full) {
            // Free the rows gathered so far before anything else is allocated.
            onRewind();
            fail(new MappingException("The result of \"" + Excerpt.of(sql()) + "\" does not fit in the heap ("
                    + (Runtime.getRuntime().maxMemory() >> 20) + " MB). "
                    + (mayPause()
                            ? "Its rows are held while other statements run. Read it in pages, or select less."
                            : "Read it with stream(), which holds only a few rows at a time, or select less.")));
        } catch (Throwable failure) {
            fail(failure);
        }
        return true;
    }

    /** Fails the statement that is being answered, in the client only. Its remaining rows are dropped. */
    public final void fail(Throwable failure) {
        if (localFailure == null) {
            localFailure = locate(failure);
            failedLocally();
        }
    }

    public final void result(long count) {
        if (localFailure == null) {
            try {
                onResult(index, count);
            } catch (Throwable failure) {
                fail(failure);
            }
        }
        rowCount += count;
        index++;
    }

    /** How many statements have been answered. */
    protected final int answered() {
        return index;
    }

    public final void rewind() {
        index = 0;
        rowCount = 0;
        onRewind();
    }

    @Override
    public long rowCount() {
        Command other = replacement();
        return other == null ? rowCount : other.rowCount();
    }

    @Override
    public final int statementCount() {
        return statements.size();
    }

    /** Notes on the failure that it came from the statement that is being answered. */
    public final Throwable locate(Throwable failure) {
        return index < statements.size() ? locate(failure, index) : failure;
    }

    /** Notes on the failure which statement it came from. */
    public final <E extends Throwable> E locate(E failure, int statement) {
        String note = describe(statement);
        if (note != null) {
            failure.addSuppressed(new FailureNote(note));
            Failures.suppress(failure, ImplicitCommits.remains(config, statements, statement));
        }
        return show(failure, statement, context());
    }

    /** Adds the note that shows the statement, if it is one that the user wrote. */
    public final <E extends Throwable> E show(E failure, int statement, ContextView subscribers) {
        return WrittenStatements.note(failure, statements, statement, config.syntax(), Enlistment.where(subscribers));
    }

    @Override
    public final String shownSql() {
        return statements.isEmpty() || statements.get(0).origin() == null ? sql() : WrittenStatements.text(statements);
    }

    @Override
    public final boolean hasText() {
        return true;
    }

    @Override
    public final @Nullable String firstUse() {
        Origin origin = statements.isEmpty() ? null : statements.get(0).origin();
        return origin == null ? null : origin.text().firstUse();
    }

    /**
     * Replaces how listeners and error messages describe this command.
     *
     * @param text the text to report, or null to report the text of the statements
     * @param place describes the failed statement with the given index, or gives null if no description is needed
     */
    public final SqlCommand describedAs(@Nullable String text, IntFunction<@Nullable String> place) {
        this.summary = text;
        this.place = place;
        return this;
    }

    private @Nullable String describe(int statement) {
        if (place != null) {
            return place.apply(statement);
        }
        return statements.size() == 1
                ? null
                : "Statement " + (statement + 1) + " of " + statements.size() + " in the batch failed"
                        + (Notes.areOn()
                                ? ": "
                                        + Notes.statement(
                                                WrittenStatements.part(statements, statement, config.syntax())
                                                        .sql(),
                                                null)
                                : ".");
    }

    @Override
    public final String sql() {
        if (summary != null) {
            return summary;
        }
        return statements.size() == 1
                ? statements.get(0).sql()
                : statements.stream()
                        .map(BoundSql::sql)
                        .distinct()
                        .limit(SUMMED_UP)
                        .collect(Collectors.joining("; "));
    }

    @Override
    public final List<String> texts() {
        return statements.size() == 1
                ? List.of(statements.get(0).sql())
                : statements.stream().map(BoundSql::sql).distinct().toList();
    }

    @Override
    public final List<? extends @Nullable Object> values() {
        return statements.size() == 1
                ? Arrays.asList(statements.get(0).values())
                : statements.stream()
                        .limit(SUMMED_UP)
                        .flatMap(each -> Arrays.stream(each.values()))
                        .toList();
    }

    @Override
    protected final TextSettings settingsAfter() {
        TextSettings settings = settings();
        for (int i = 0; i < statements.size(); i++) {
            settings = after(settings, i);
        }
        return settings;
    }

    /** What a statement's text shows. */
    public final SqlFacts facts(int statement) {
        String sql = statements.get(statement).sql();
        return isScript() ? SqlFacts.skim(sql, config.syntax()) : SqlFacts.of(sql, config.syntax());
    }

    /** The settings in force after a statement. A script restores its own settings, so it changes none. */
    public final TextSettings after(TextSettings before, int statement) {
        BoundSql bound = statements.get(statement);
        return config.syntax() == Syntax.POSTGRESQL && !isScript()
                ? before.after(facts(statement), bound.sql(), bound.values())
                : before;
    }

    @Override
    public final ExecutionPath path() {
        if (path == null) {
            path = Dependencies.forbidOneFlight(this) ? ExecutionPath.PORTABLE : config.path();
        }
        return path;
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        return PortableStatements.run(this, connection, config.syntax());
    }

    @Override
    public @Nullable Throwable localFailure() {
        return localFailure;
    }

    @Override
    public final boolean isCompound() {
        return statements.size() > 1;
    }

    @Override
    public final boolean mayCommit() {
        for (int i = 0; i < statements.size(); i++) {
            if (!facts(i).verb().isPlanned()) {
                return true;
            }
        }
        return false;
    }

    @Override
    public final void finish(@Nullable Throwable failure) {
        if (typed != null && failure != null) {
            typed.failed(failure);
        }
        if (failure instanceof TransactionEndedException && !statements.isEmpty() && !StatementNote.isOn(failure)) {
            show(failure, 0, context());
        }
        onEnd(failure);
    }
}
