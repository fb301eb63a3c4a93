package dev.enlist.sql.internal.infer;

import dev.enlist.tx.spi.row.Oid;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Finds types for a variant that the server accepts neither with strings nor with literals, such as {@code unnest} of an
 * empty list. It starts with strings, and changes one marker at a time to get past the server's first complaint.
 */
final class Search {

    /** Tried in this order for a null or an empty list, whose own type is not known. */
    private static final List<String> GUESSES = List.of(
            "INT8",
            "INT4",
            "NUMERIC",
            "UUID",
            "TIMESTAMPTZ",
            "TIMESTAMP",
            "DATE",
            "INTERVAL",
            "BOOL",
            "JSONB",
            "BYTEA",
            "FLOAT8",
            "INET");

    /** As errors spell them, in any language. */
    private static final Pattern TYPE_NAME = Pattern.compile(
            "\\b(character varying|unknown|text|bigint|integer|numeric|uuid|timestamp with(out)? time zone|date|interval|boolean|jsonb|bytea|double precision|inet)\\b(\\[])?");

    @SuppressWarnings("ArrayRecordComponent") // Never compared.
    private record Step(int[] types, Answer answer) {}

    private final Variant variant;

    /** A faulty statement is searched each time that it is run. */
    private int questionsLeft = 500;

    private Search(Variant variant) {
        this.variant = variant;
    }

    /** Empty if it finds none. Nulls that must change together, as a range's bounds must, are found from the second start. */
    static Mono<int[]> in(Variant variant) {
        int[] nullsUntyped = variant.without(marker -> variant.kind(marker) == OpenValues.NULL);
        Search search = new Search(variant);
        return Flux.just(variant.typed, nullsUntyped)
                .take(Arrays.equals(variant.typed, nullsUntyped) ? 1 : 2)
                .concatMap(start -> variant.ask(start).flatMap(answer -> search.proceed(new Step(start, answer))), 0)
                .next();
    }

    private Mono<int[]> proceed(Step at) {
        if (!at.answer.isMisfit()) {
            return at.answer.parses() ? Mono.just(at.types) : Mono.empty();
        }
        return Flux.fromStream(variant.open()
                        .filter(marker -> at.types[marker] == variant.typed[marker])
                        .boxed())
                .concatMap(marker -> questionsLeft > 0 ? change(at, marker) : Mono.empty(), 0)
                .filter(steps -> !steps.isEmpty())
                .next()
                .flatMap(steps ->
                        Flux.fromIterable(steps).concatMap(this::proceed, 0).next());
    }

    /** The other types for the marker, or none, that seem to help; first those that settle it. */
    private Mono<List<Step>> change(Step at, int marker) {
        List<int[]> tries = alternatives(marker)
                .mapToObj(type -> Variant.with(at.types, marker, type))
                .toList();
        questionsLeft -= tries.size();
        return Flux.fromIterable(tries)
                .concatMap(variant::ask, 0)
                .takeUntil(Answer::parses)
                .collectList()
                .map(answers -> IntStream.range(0, answers.size())
                        .filter(i -> helps(at.answer, answers.get(i), answers))
                        .mapToObj(i -> new Step(tries.get(i), answers.get(i)))
                        .sorted(Comparator.comparing(step -> !step.answer.parses()))
                        .toList());
    }

    private IntStream alternatives(int marker) {
        Class<?> kind = variant.kind(marker);
        Stream<String> guesses = OpenValues.isBlank(kind) ? GUESSES.stream() : Stream.empty();
        return IntStream.concat(
                IntStream.of(Oid.UNSPECIFIED),
                guesses.mapToInt(name -> PostgresqlObjectId.valueOf(kind.isArray() ? name + "_ARRAY" : name)
                        .getObjectId()));
    }

    /** A complaint that varies with the type that is tried is still about this marker. */
    private static boolean helps(Answer before, Answer after, List<Answer> all) {
        if (after.parses()) {
            return true;
        } else if (after.lacksAType() || after.message().equals(before.message())) {
            return false;
        }
        String gist = gist(after);
        return all.stream()
                .noneMatch(other -> gist(other).equals(gist) && !other.message().equals(after.message()));
    }

    private static String gist(Answer answer) {
        return TYPE_NAME.matcher(answer.message()).replaceAll("");
    }
}
