package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.text.AsCopied;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Untyped;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.R2dbcException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** One command's statements, each with its values in the form that they need. It is used by one thread at a time. */
public final class TypedStatements {

    private final List<BoundSql> given;
    private final List<BoundSql> typed;
    private final IntFunction<TextSettings> settings;
    private final DriverSession session;
    private final BooleanSupplier abandoned;
    private final long since;

    private @Nullable Questions questions;

    /** The keys of the texts whose typings have been used. */
    private @Nullable Set<String> used;

    /** The first statement that is not typed yet, if the server has to be asked about it. */
    private @Nullable OpenStatement waiting;

    private @Nullable Throwable refusal;

    /**
     * Types the statements up to the first that needs a question.
     *
     * @param settings gives the settings under which the statement with an index will run; it is called with rising
     *     indexes
     * @param since the {@code nanoTime} at which the sending began
     */
    public TypedStatements(
            List<BoundSql> given,
            IntFunction<TextSettings> settings,
            DriverSession session,
            BooleanSupplier abandoned,
            long since) {
        this.given = given;
        this.typed = new ArrayList<>(given.size());
        this.settings = settings;
        this.session = session;
        this.abandoned = abandoned;
        this.since = since;
        try {
            proceed();
        } catch (RuntimeException failure) {
            refusal = failure;
        }
    }

    /** Whether a value of the statement may be sent in another form. This needs no driver. */
    public static boolean mayChange(BoundSql statement) {
        for (Object value : statement.values()) {
            if (Kind.of(value) != Kind.FIXED || value instanceof AsCopied) {
                return true;
            }
        }
        return false;
    }

    /** Whether the server may have to be asked about the statement. This needs no driver. */
    public static boolean mayNeedQuestion(BoundSql statement) {
        Places places = mayChange(statement) ? Places.of(statement.sql()) : null;
        for (int i = 0; places != null && i < statement.values().length; i++) {
            if (places.needsQuestion(i, Kind.of(statement.values()[i]))) {
                return true;
            }
        }
        return false;
    }

    private void proceed() {
        while (waiting == null && typed.size() < given.size()) {
            take(withCopiedTexts(given.get(typed.size())));
        }
    }

    private BoundSql withCopiedTexts(BoundSql statement) {
        @Nullable Object[] values = statement.values();
        for (int i = 0; i < values.length; i++) {
            if (values[i] instanceof AsCopied copied) {
                UserCodecs own = session.userCodecs();
                String text = own.encodes(copied.value()) ? own.literal(copied.value()) : copied.text();
                values = values == statement.values() ? values.clone() : values;
                values[i] = text == null ? null : Untyped.literal(text);
            }
        }
        return values == statement.values() ? statement : statement.with(statement.sql(), values);
    }

    private void take(BoundSql statement) {
        if (!mayChange(statement)) {
            typed.add(statement);
            return;
        }
        Places places = Places.of(statement.sql());
        @Nullable Object[] values = statement.values();
        Kind[] kinds = new Kind[values.length];
        boolean open = false;
        for (int i = 0; i < kinds.length; i++) {
            kinds[i] = Kind.of(values[i], session.userCodecs());
            open |= places.needsQuestion(i, kinds[i]);
        }
        String expanded = places.expanded(kinds);
        if (expanded != null) {
            take(statement.with(expanded, values));
            return;
        } else if (!open) {
            @Nullable Object[] settled = new Object[values.length];
            for (int i = 0; i < kinds.length; i++) {
                settled[i] = Choice.settled(values[i], kinds[i], places.first(i));
            }
            typed.add(statement.with(statement.sql(), settled));
            return;
        }
        questions = questions != null ? questions : new Questions(session, abandoned);
        OpenStatement next = new OpenStatement(statement, kinds, places, settings.apply(typed.size()), questions);
        Typing typing = next.trusted(since);
        if (typing == null) {
            waiting = next;
        } else {
            use(next, typing);
        }
    }

    private void use(OpenStatement statement, Typing typing) {
        used = used != null ? used : new HashSet<>(2);
        used.add(statement.key);
        BoundSql spread = statement.spread(typing);
        if (spread != null) {
            take(spread);
        } else {
            typed.add(statement.typed(typing));
        }
    }

    /** Whether {@link #settle} has to come before {@link #all}. */
    public boolean needsQuestions() {
        return waiting != null;
    }

    /**
     * Asks the server about the remaining statements, up to the first that is refused. The Mono never fails;
     * {@link #refusal} gives the error.
     */
    public Mono<Void> settle() {
        return Mono.defer(this::askNext)
                .repeat(this::needsQuestions)
                .then()
                .doOnError(failure -> refusal = failure)
                .onErrorComplete();
    }

    private Mono<Typing> askNext() {
        OpenStatement next = waiting;
        waiting = null;
        return next == null
                ? Mono.empty()
                : next.ask().doOnNext(typing -> {
                    use(next, typing);
                    proceed();
                });
    }

    /** Why the statement at {@link #position} must not be sent, or null if no statement was refused. */
    public @Nullable Throwable refusal() {
        return refusal;
    }

    /**
     * Whether the server refused the text of the statement at {@link #position}. The server might accept that text once
     * the earlier statements have run.
     */
    public boolean isTextRefused() {
        return refusal != null && Questions.blamesTheText(refusal);
    }

    /** The number of the first statement that is not typed. */
    public int position() {
        return typed.size();
    }

    /** The statements typed so far, in the form in which they are to be sent. */
    public List<BoundSql> all() {
        return typed;
    }

    /** Makes the next execution ask the server again, if the remembered types may have caused this failure. */
    public void failed(Throwable failure) {
        if (used != null && refusal == null && failure instanceof R2dbcException error) {
            KnownTypes known = KnownTypes.of(session);
            used.forEach(key -> known.typings(key).forEach(typing -> typing.doubt(error)));
            known.trust.doubt(error);
        }
    }
}
