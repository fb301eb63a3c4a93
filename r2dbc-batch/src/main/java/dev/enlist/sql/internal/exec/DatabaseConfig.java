package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.mapping.JsonValues;
import dev.enlist.sql.internal.mapping.Mappers;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.note.NoteWriter;
import dev.enlist.sql.internal.shape.PropertyPath;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Origin;
import dev.enlist.sql.internal.text.Splicer;
import dev.enlist.sql.internal.text.Splicer.Spliced;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.entry.SharedReads;
import dev.enlist.tx.internal.entry.StatementRules;
import dev.enlist.tx.internal.failure.StatementNote;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.ExecutionPath;
import io.r2dbc.spi.ConnectionFactory;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.util.context.ContextView;

/** A {@code Database}'s options, and the way from its statements to the ambient transaction or a connection. */
public record DatabaseConfig(
        Source source,
        ExecutionPath path,
        Mappers mappers,
        boolean transactionRequired,
        @Nullable TransactionListener listener,
        Access access) {

    /**
     * Creates the default options. The caller supplies the path for PostgreSQL, as that path depends on this package.
     */
    public static DatabaseConfig of(ConnectionFactory factory, Supplier<ExecutionPath> onPostgres) {
        Source source = Source.of(factory);
        ExecutionPath path = source.isPostgres() ? onPostgres.get() : ExecutionPath.PORTABLE;
        return of(source, path);
    }

    public static DatabaseConfig of(Source source, ExecutionPath path) {
        return new DatabaseConfig(
                source, path, Mappers.DEFAULT, false, null, new Access(false, false, new SharedReads(source, path)));
    }

    public Syntax syntax() {
        return source.syntax();
    }

    public DatabaseConfig portable() {
        return on(ExecutionPath.PORTABLE);
    }

    public DatabaseConfig on(ExecutionPath other) {
        return new DatabaseConfig(
                source,
                other,
                mappers,
                transactionRequired,
                listener,
                new Access(access.readOnly(), access.shares(), new SharedReads(source, other)));
    }

    public DatabaseConfig readOnly(boolean shares) {
        return new DatabaseConfig(
                source,
                path,
                mappers,
                transactionRequired,
                listener,
                new Access(true, shares || access.shares(), access.reads()));
    }

    public boolean isReadOnly() {
        return access.readOnly();
    }

    public DatabaseConfig requiringTransaction() {
        return new DatabaseConfig(source, path, mappers, true, listener, access);
    }

    public DatabaseConfig with(Mappers converters) {
        return new DatabaseConfig(source, path, converters, transactionRequired, listener, access);
    }

    public DatabaseConfig with(TransactionListener observer) {
        return new DatabaseConfig(source, path, mappers, transactionRequired, observer, access);
    }

    /** Splits the text into statements, and binds their values. Throws if one of them must not be sent. */
    public List<BoundSql> bind(UserText written, Bindings bindings) {
        return bind(written, bindings, false);
    }

    /** A deferred write keeps only the values that it sends, as the limit on such writes counts no others. */
    private List<BoundSql> bind(UserText written, Bindings bindings, boolean deferred) {
        try {
            Spliced whole = Splicer.splice(written.sql(), bindings, syntax());
            SqlText text = SqlText.parse(whole.sql(), syntax());
            Bindings all = PropertyPath.bindAll(text.paths(), whole.bindings());
            List<BoundSql> statements = text.bind(
                    all, this::toParameter, new Origin(written.with(whole.sql()), deferred ? all.typesOnly() : all));
            for (int i = 0; i < statements.size(); i++) {
                check(statements.get(i));
            }
            return statements;
        } catch (RuntimeException failure) {
            throw NoteWriter.note(failure, written, null);
        }
    }

    /** Throws if the statement must never be sent. */
    public void check(BoundSql statement) {
        RuntimeException refusal = StatementRules.refusal(SqlFacts.of(statement.sql(), syntax()));
        if (refusal != null) {
            throw refusal;
        }
    }

    /** Applies the user's converters. */
    public Object toParameter(Object value) {
        Object converted = value instanceof JsonValues.Pending json ? mappers.toJson(json, syntax()) : convert(value);
        return converted != null ? converted : TypedNull.UNTYPED;
    }

    /** Like {@link #toParameter}, for a value that is not bound as JSON. Only PostgreSQL is asked what a place takes. */
    public @Nullable Object convert(Object value) {
        Object converted = mappers.toParameter(value);
        return syntax() == Syntax.POSTGRESQL ? converted : Structured.plainOf(converted);
    }

    /** Makes a command at each subscription, and submits it. */
    public <T> Mono<T> run(Function<MonoSink<T>, SqlCommand> factory) {
        return Mono.create(sink -> {
            SqlCommand command = prepare(sink, factory);
            if (command != null) {
                sink.onCancel(submit(sink.contextView(), command));
            }
        });
    }

    /**
     * Like {@link #run}, for a query whose whole result is one item, so that it may share a flight and be sent again.
     */
    public <T> Mono<T> read(Function<MonoSink<T>, SqlCommand> factory) {
        if (!access.shares()) {
            return run(factory);
        }
        return Mono.create(sink -> {
            SqlCommand command = prepare(sink, factory);
            if (command != null && !Access.canBeSentAgain(command.values())) {
                sink.onCancel(submit(sink.contextView(), command));
            } else if (command != null && admit(sink.contextView(), command)) {
                sink.onCancel(access.reads().submit(sink.contextView(), command, () -> factory.apply(sink), listener));
            }
        });
    }

    /** Gives the only row of a query of Enlist's own. */
    public <T> Mono<T> one(RowMapper<T> mapper, String sql, Object... values) {
        return run(sink -> new OneCommand<>(this, List.of(BoundSql.ownStatement(sql, values)), mapper, sink));
    }

    /**
     * Starts a stream at each subscription.
     *
     * @param text what a note shows if the stream cannot start; null for a script, whose errors name their own place
     */
    public <T> Flux<T> stream(@Nullable UserText text, Function<ContextView, Flux<T>> start) {
        return Flux.deferContextual(context -> {
            try {
                checkScope(context);
                return start.apply(context);
            } catch (RuntimeException failure) {
                if (text != null && !StatementNote.isOn(failure)) {
                    NoteWriter.note(failure, text, Enlistment.where(context));
                }
                return Mono.create(sink -> Enlistment.refuse(context, failure, sink::error));
            }
        });
    }

    /** Queues the statements in the ambient transaction, or runs them at once outside one. */
    public Mono<Void> defer(UserText text, Bindings bindings) {
        return Mono.create(sink -> {
            ContextView context = sink.contextView();
            DeferredCommand command = prepare(sink, it -> new DeferredCommand(this, bind(text, bindings, true), it));
            if (command == null) {
                return;
            }
            if (!Enlistment.inTransaction(context)) {
                sink.onCancel(submit(context, command));
            } else if (admit(context, command) && Enlistment.defer(context, source, command, listener)) {
                command.release();
            }
        });
    }

    public Disposable submit(ContextView context, Command command) {
        return admit(context, command)
                ? Enlistment.submit(context, source, command, listener, isReadOnly())
                : Disposables.disposed();
    }

    /** Returns false, having failed the command, if it would break what its transaction or connection promises. */
    private boolean admit(ContextView context, Command command) {
        if (!(command instanceof SqlCommand sql) || sql.isScript()) {
            return true;
        }
        Throwable refusal = null;
        for (int i = 0; refusal == null && i < sql.statements().size(); i++) {
            BoundSql statement = sql.statements().get(i);
            refusal = StatementRules.refusal(
                    SqlFacts.of(statement.sql(), syntax()), statement.values(), syntax(), context, isReadOnly());
            if (refusal != null) {
                sql.show(refusal, i, context);
            }
        }
        if (refusal == null && source.hasImplicitCommits()) {
            refusal =
                    ImplicitCommits.refusal(this, sql.statements(), Enlistment.inTransaction(context) || isReadOnly());
        }
        if (refusal != null) {
            Enlistment.refuse(context, refusal, command::finish);
        }
        return refusal == null;
    }

    /** Throws if this database refuses work that has no transaction, and the Context has none. */
    public void checkScope(ContextView context) {
        if (transactionRequired && !Enlistment.inTransaction(context) && !Enlistment.isSuppressed(context)) {
            throw new ScopeViolationException("This Database requires a transaction, and the statement has none, so it"
                    + " was not sent. Run it in a TransactionScope. A bare subscribe() or toFuture() starts with an"
                    + " empty Context: use Transaction.fork or attach.");
        }
    }

    /**
     * Creates the command, or reports the failure to the sink and returns null. A statement that fails before it is
     * sent has still failed, and dooms its transaction.
     */
    private <T, C extends SqlCommand> @Nullable C prepare(MonoSink<T> sink, Function<MonoSink<T>, C> factory) {
        C command = null;
        try {
            command = factory.apply(sink);
            checkScope(sink.contextView());
            return command;
        } catch (RuntimeException failure) {
            if (command != null && !command.statements().isEmpty()) {
                command.show(failure, 0, sink.contextView());
            }
            Enlistment.refuse(sink.contextView(), failure, sink::error);
            return null;
        }
    }
}
