package dev.enlist.sql.internal.infer;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.types.AsCopied;
import dev.enlist.sql.internal.types.CompositeCheck;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.R2dbcException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** One command's statements, each with its values in the form that they need. It is used by one thread at a time. */
public final class TypedStatements {

    private final List<BoundSql> given;
    private final List<BoundSql> typed;
    private final IntFunction<TextSettings> settings;
    private final IntPredicate readsParts;
    private final Structured.@Nullable Fitting json;
    private final DriverSession session;
    private final Function<String, Mono<String>> frequent;
    private final BooleanSupplier abandoned;
    private final long since;

    private @Nullable Questions questions;
    private @Nullable Catalogs catalogs;

    /** By the statement's index, the types in the rows of each statement that has types other than the built-in ones. */
    private Map<Integer, CompositeCheck> checks = Map.of();

    /** The keys of the texts whose typings have been used. */
    private @Nullable Set<String> used;

    /** The question about the first statement that is not typed yet, if there is one, and the use of its answer. */
    private @Nullable Mono<?> waiting;

    private @Nullable Throwable refusal;

    /**
     * Types the statements up to the first that needs a question.
     *
     * @param settings gives the settings under which the statement with an index will run; it is called with rising
     *     indexes
     * @param readsParts whether the rows of the statement with an index may have composite values or ranges to read
     * @param json the user's JSON codec, if there is one
     * @param frequent runs a query that gives one text and is asked for every command, prepared if the path can
     * @param since the {@code nanoTime} at which the sending began
     */
    public TypedStatements(
            List<BoundSql> given,
            IntFunction<TextSettings> settings,
            IntPredicate readsParts,
            Structured.@Nullable Fitting json,
            DriverSession session,
            Function<String, Mono<String>> frequent,
            BooleanSupplier abandoned,
            long since) {
        this.given = given;
        this.typed = new ArrayList<>(given.size());
        this.settings = settings;
        this.readsParts = readsParts;
        this.json = json;
        this.session = session;
        this.frequent = frequent;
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
            if (Kind.of(value) != Kind.FIXED || value instanceof AsCopied || value instanceof Structured) {
                return true;
            }
        }
        return false;
    }

    /** Whether the server may have to be asked about the statement. This needs no driver. */
    public static boolean mayNeedQuestion(BoundSql statement) {
        Places places = mayChange(statement) ? Places.of(statement.sql()) : null;
        for (int i = 0; places != null && i < statement.values().length; i++) {
            Object value = statement.values()[i];
            if (value instanceof Structured || places.needsQuestion(i, Kind.of(value), value)) {
                return true;
            }
        }
        return false;
    }

    /** Whether a JSON codec may have to write one of the statement's plain values. This needs no driver. */
    public static boolean mayNeedJson(BoundSql statement) {
        return JsonPlaces.matterTo(statement);
    }

    private void proceed() {
        while (waiting == null && typed.size() < given.size()) {
            start(withCopiedTexts(given.get(typed.size())));
        }
    }

    private Questions questions() {
        questions = questions != null ? questions : new Questions(session, frequent, abandoned);
        return questions;
    }

    private Catalogs catalogs() {
        catalogs = catalogs != null ? catalogs : new Catalogs(questions());
        return catalogs;
    }

    private void start(BoundSql statement) {
        Structured.Fitting codec = json;
        if (codec == null || !mayNeedJson(statement)) {
            fitStructured(statement);
            return;
        }
        KnownTypes known = questions().known;
        String key = KnownTypes.keyOf(statement.sql(), settings.apply(typed.size()), session);
        JsonPlaces places = known.jsonPlaces.find(key);
        if (places != null && places.isTrusted(statement, known.trust)) {
            fitStructured(places.fit(statement, codec, catalogs()));
        } else {
            waiting = Mono.defer(() -> JsonPlaces.learn(statement, catalogs()))
                    .doOnNext(learnt -> known.jsonPlaces.put(key, learnt))
                    .map(learnt -> learnt.fit(statement, codec, catalogs()))
                    .defaultIfEmpty(statement)
                    .doOnNext(this::fitStructured);
        }
    }

    private void fitStructured(BoundSql statement) {
        if (!Structured.anyIn(statement.values())) {
            take(statement);
            return;
        }
        StructuredValues values = new StructuredValues(statement, settings.apply(typed.size()), catalogs());
        BoundSql fitted = values.known();
        if (fitted != null) {
            take(fitted);
        } else {
            waiting = Mono.defer(values::ask).doOnNext(this::take);
        }
    }

    /** Adds a statement whose values are typed, once the types of its columns are known where they matter. */
    private void add(BoundSql statement) {
        if (!readsParts.test(typed.size())) {
            typed.add(statement);
            return;
        }
        String key = KnownTypes.keyOf(statement.sql(), settings.apply(typed.size()), session);
        Catalogs.Described columns = catalogs().known(key);
        if (columns != null) {
            add(statement, columns.catalog());
        } else {
            waiting = catalogs()
                    .learn(key, Mono.defer(() -> session.describeColumns(statement)))
                    .doOnNext(learnt -> add(statement, learnt.catalog()));
        }
    }

    @SuppressWarnings("ReferenceEquality")
    private void add(BoundSql statement, TypeCatalog catalog) {
        if (catalog != TypeCatalog.BUILT_IN) {
            checks = checks.isEmpty() ? new HashMap<>(2) : checks;
            checks.put(typed.size(), new CompositeCheck(catalog));
        }
        typed.add(statement);
    }

    /** The types in the rows of the statement with this index; null if they are built in or do not matter. */
    public @Nullable CompositeCheck check(int statement) {
        return checks.isEmpty() ? null : checks.get(statement);
    }

    private BoundSql withCopiedTexts(BoundSql statement) {
        @Nullable Object[] values = statement.values();
        for (int i = 0; i < values.length; i++) {
            if (values[i] instanceof AsCopied copied) {
                UserCodecs own = session.userCodecs();
                Object claimed = own.claimed(copied.value());
                String text = claimed != null ? own.literal(claimed) : copied.text();
                values = values == statement.values() ? values.clone() : values;
                values[i] = text == null ? null : Untyped.literal(text);
            }
        }
        return values == statement.values() ? statement : statement.with(statement.sql(), values);
    }

    private void take(BoundSql statement) {
        if (!mayChange(statement)) {
            add(statement);
            return;
        }
        Places places = Places.of(statement.sql());
        @Nullable Object[] values = statement.values();
        Kind[] kinds = new Kind[values.length];
        boolean open = false;
        for (int i = 0; i < kinds.length; i++) {
            kinds[i] = Kind.of(values[i], session.userCodecs());
            open |= places.needsQuestion(i, kinds[i], values[i]);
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
            add(statement.with(statement.sql(), settled));
            return;
        }
        OpenStatement next = new OpenStatement(statement, kinds, places, settings.apply(typed.size()), questions());
        Typing typing = next.trusted(since);
        if (typing == null) {
            waiting = Mono.defer(next::ask).doOnNext(learnt -> use(next, learnt));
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
            add(statement.typed(typing));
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

    private Mono<Void> askNext() {
        Mono<?> next = waiting;
        waiting = null;
        return next == null ? Mono.empty() : next.then(Mono.fromRunnable(this::proceed));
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
        KnownTypes known = KnownTypes.of(session);
        if (used != null && refusal == null && failure instanceof R2dbcException error) {
            used.forEach(key -> known.typings(key).forEach(typing -> typing.doubt(error)));
            known.trust.doubt(error);
        }
        if (catalogs != null && failure instanceof R2dbcException error) {
            known.trust.doubt(error);
        } else if (catalogs != null
                && (failure instanceof MappingException || failure instanceof IllegalArgumentException)) {
            known.trust.doubt();
        }
    }
}
