package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.spi.R2dbcException;
import java.util.Arrays;
import java.util.BitSet;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * How to send one text with values of certain kinds. A typing can also be a refusal, which records that the server
 * accepted none of the types that were tried.
 */
final class Typing {

    /** How long a refusal is remembered. During that time, the same error from the server starts no new search. */
    private static final long REFUSAL_NANOS = TimeUnit.MINUTES.toNanos(1);

    final Sample[] samples;

    private final String sql;
    private final int[] positions;

    /** The choice for each marker, or null if this typing is a refusal. */
    private final Choice @Nullable [] choices;

    private final boolean dependsOnSchema;
    private final boolean takesAnyNull;
    private final boolean hasDays;
    private final int[] labelled;

    /**
     * The types of one question, whose answer's digest is {@link #answer}. While the server gives that same answer, the
     * whole typing counts as valid.
     */
    private final int[] question;

    private final String answer;

    private volatile long askedAt;
    private volatile boolean suspect;
    private volatile boolean wrong;

    private Typing(
            SharedMarkers.Solved solved,
            Sample[] samples,
            Choice @Nullable [] choices,
            boolean dependsOnSchema,
            boolean takesAnyNull,
            long askedAt) {
        this.samples = samples;
        this.sql = solved.variant().sql;
        this.positions = solved.variant().positions;
        this.choices = choices;
        this.dependsOnSchema = dependsOnSchema;
        this.takesAnyNull = takesAnyNull;
        this.hasDays = Arrays.stream(samples).anyMatch(sample -> sample.kind().isDay());
        this.labelled = Arrays.stream(choices == null ? new Choice[0] : choices)
                .mapToInt(Choice::labelled)
                .filter(type -> type != Oid.UNSPECIFIED)
                .distinct()
                .toArray();
        this.question = solved.answer().given();
        this.answer = solved.answer().digest();
        this.askedAt = askedAt;
    }

    /** A new typing, with the server's error if it is a refusal. */
    record Learnt(Typing typing, @Nullable R2dbcException refusal) {}

    /**
     * Asks the server, and builds a typing from its answers.
     *
     * @param forNullsToo whether to find out if a null may stand for each value that has a type of its own
     */
    static Mono<Learnt> learn(String sql, Sample[] samples, boolean forNullsToo, Questions questions) {
        long now = System.nanoTime();
        return SharedMarkers.solve(sql, Places.of(sql), samples, questions).flatMap(solved -> {
            if (!solved.answer().parses()) {
                Typing refused = new Typing(solved, samples, null, false, false, now);
                return Mono.just(new Learnt(refused, solved.answer().refusal()));
            }
            Chooser chooser = new Chooser(solved.variant(), solved.answer());
            return chooser.choose()
                    .flatMap(choices -> takesAnyNull(solved.variant(), chooser.types(), choices, forNullsToo)
                            .map(nulls -> new Typing(
                                    new SharedMarkers.Solved(solved.variant(), chooser.basis()),
                                    samples,
                                    choices,
                                    chooser.dependsOnSchema(),
                                    nulls,
                                    now)))
                    .map(typing -> new Learnt(typing, null));
        });
    }

    private static Mono<Boolean> takesAnyNull(Variant variant, int[] accepted, Choice[] choices, boolean mayAsk) {
        IntStream untypedAsNull = IntStream.range(0, choices.length)
                .filter(marker -> !variant.sample(marker).settled() && choices[marker].way() != Choice.Way.TYPED);
        int[] types = Variant.with(accepted, untypedAsNull, marker -> Oid.UNSPECIFIED);
        boolean same = Arrays.equals(types, accepted);
        return same || !mayAsk ? Mono.just(same) : variant.ask(types).map(Answer::parses);
    }

    boolean isRefusal() {
        return choices == null;
    }

    boolean isWrong() {
        return wrong || (choices == null && System.nanoTime() - askedAt > REFUSAL_NANOS);
    }

    /** Whether this typing applies to values of these kinds. */
    boolean covers(BoundSql bound, Kind[] kinds, Places places) {
        if (kinds.length != samples.length || isWrong()) {
            return false;
        }
        for (int i = 0; i < kinds.length; i++) {
            Sample sample = samples[i];
            boolean covered = sample.matches(kinds[i], bound.values()[i])
                    || (choices != null
                            && (places.settles(i, kinds[i], bound.values()[i])
                                    ? sample.settled() || !sample.kind().isList()
                                    : kinds[i] == Kind.NULL && takesAnyNull && !sample.settled()));
            if (!covered) {
                return false;
            }
        }
        return true;
    }

    /**
     * Whether this typing can be used for the statement without a question. A typing that sends each value as its
     * literal stays right however the columns change.
     *
     * @param since a typing with a day or a month must have been asked for after this time; otherwise the value's
     *     number could be stored in a column that has become text
     */
    boolean isTrusted(BoundSql bound, Questions questions, long since) {
        if (choices == null || suspect || (hasDays && askedAt - since < 0)) {
            return false;
        }
        for (int type : labelled) {
            if (!questions.recall(type)) {
                return false;
            }
        }
        return (!dependsOnSchema && labelled.length == 0)
                || questions.known.trust.holds(askedAt)
                || (!dependsOnSchema && !changesAName(choices, bound, questions));
    }

    private boolean changesAName(Choice[] all, BoundSql bound, Questions questions) {
        for (int marker = 0; marker < all.length; marker++) {
            Object value = bound.values()[positions[marker]];
            if (all[marker].labelled() != Oid.UNSPECIFIED
                    && value != null
                    && !(value instanceof Untyped names
                            && names.equals(labelsOf(all[marker], questions).of(names)))) {
                return true;
            }
        }
        return false;
    }

    /**
     * Repeats the question. Gives false if the answer has changed, and fails with the server's error if the statement
     * is still refused.
     */
    Mono<Boolean> confirm(Questions questions) {
        long now = System.nanoTime();
        return questions.ask(sql, question).flatMap(again -> {
            R2dbcException refusal = again.refusal();
            if (!again.digest().equals(answer)) {
                wrong = true;
                return Mono.just(false);
            }
            return refusal != null
                    ? Mono.error(refusal)
                    : questions.readFacts(Arrays.stream(labelled)).then(Mono.fromSupplier(() -> {
                        askedAt = now;
                        suspect = false;
                        return true;
                    }));
        });
    }

    /** Marks this typing as wrong or suspect after a statement that used it has failed, as a table may have changed. */
    void doubt(R2dbcException failure) {
        if (Trust.isMisfit(failure)) {
            wrong = true;
        } else if (Trust.isBadValue(failure)) {
            suspect = true;
        }
    }

    /** The statement with its lists spread, or null if it has none to spread. Its values are not typed yet. */
    @Nullable
    BoundSql spread(BoundSql bound, Kind[] kinds) {
        BitSet markers = null;
        for (int marker = 0; choices != null && marker < choices.length; marker++) {
            if (choices[marker].way() == Choice.Way.SPREAD && kinds[positions[marker]].isList()) {
                markers = markers == null ? new BitSet() : markers;
                markers.set(marker);
            }
        }
        if (markers == null) {
            return null;
        }
        @Nullable Object[] values = new Object[positions.length];
        Arrays.setAll(values, marker -> bound.values()[positions[marker]]);
        return Spreader.spread(bound.with(sql, values), markers);
    }

    BoundSql apply(BoundSql bound, Kind[] kinds, Places places, Questions questions) {
        @Nullable Object[] values = new Object[positions.length];
        for (int marker = 0; choices != null && marker < values.length; marker++) {
            int position = positions[marker];
            Object value = bound.values()[position];
            values[marker] = places.settles(position, kinds[position], value)
                    ? Choice.settled(value, kinds[position], places.first(position))
                    : choices[marker].apply(value, kinds[position], labelsOf(choices[marker], questions));
        }
        return bound.with(sql, values);
    }

    private static Labels labelsOf(Choice choice, Questions questions) {
        return choice.labelled() == Oid.UNSPECIFIED
                ? Labels.NONE
                : questions.facts(choice.labelled()).labels();
    }

    /** The approximate size of this typing in bytes. */
    long weight() {
        return 256 + sql.length() + answer.length() + 36L * samples.length + 36L * positions.length;
    }
}
