package dev.enlist.sql.internal.infer;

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
 * Finds types for a variant that the server does not accept with untyped values, such as {@code unnest} of a list. It
 * starts with the values' own types, and changes one marker at a time to get past the server's first complaint.
 */
final class Search {

    /** The types to try, in this order, for a null or an empty list, which means the same in every type. */
    private static final List<String> FOR_BLANKS = List.of(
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

    /** Type names as the server's errors spell them, which is the same in every language. */
    private static final Pattern TYPE_NAME = Pattern.compile(
            "\\b(character varying|unknown|text|bigint|integer|numeric|uuid|timestamp with(out)? time zone|date|interval|boolean|jsonb|bytea|double precision|inet)\\b(\\[])?");

    private final Variant variant;
    private int questionsLeft = 500;

    /** The refusal that says best what is wrong. */
    private Answer furthest;

    private Search(Variant variant, Answer refused) {
        this.variant = variant;
        this.furthest = refused;
    }

    /**
     * Searches from up to three starting points, and gives the first accepted answer or else the best refusal. The
     * later starting points leave all nulls, and then all empty lists too, untyped. That finds values whose types must
     * change together, such as a range's bounds.
     */
    static Mono<Answer> in(Variant variant, Answer refused) {
        int[] own = variant.asTheyAre();
        Search search = new Search(variant, refused);
        return Flux.just(
                        own,
                        Variant.with(own, variant.open().filter(it -> variant.kind(it) == Kind.NULL), variant::loosest),
                        Variant.with(
                                own,
                                variant.open().filter(it -> variant.kind(it).isBlank()),
                                variant::loosest))
                .distinct(Arrays::toString)
                .concatMap(start -> variant.ask(start).flatMap(answer -> search.proceed(start, answer)), 0)
                .next()
                .switchIfEmpty(Mono.fromSupplier(() -> search.furthest));
    }

    private Mono<Answer> proceed(int[] start, Answer at) {
        if (at.parses()) {
            return Mono.just(at);
        } else if (furthest.isMisfit() && (!at.isMisfit() || furthest.lacksAType() || at.given() != start)) {
            furthest = at;
        }
        return !at.isMisfit()
                ? Mono.empty()
                : Flux.fromStream(variant.open()
                                .filter(marker -> at.given()[marker] == start[marker])
                                .boxed())
                        .concatMap(marker -> questionsLeft > 0 ? change(at, marker) : Mono.empty(), 0)
                        .filter(answers -> !answers.isEmpty())
                        .next()
                        .flatMap(answers -> Flux.fromIterable(answers)
                                .concatMap(next -> proceed(start, next), 0)
                                .next());
    }

    /** Tries other types for the marker, and gives the answers that seem to help, with an accepted one first. */
    private Mono<List<Answer>> change(Answer at, int marker) {
        List<int[]> tries = alternatives(marker)
                .filter(type -> type != at.given()[marker])
                .mapToObj(type -> Variant.with(at.given(), IntStream.of(marker), any -> type))
                .toList();
        questionsLeft -= tries.size();
        return Flux.fromIterable(tries)
                .concatMap(variant::ask, 0)
                .takeUntil(Answer::parses)
                .collectList()
                .map(answers -> answers.stream()
                        .filter(answer -> helps(at, answer, answers))
                        .sorted(Comparator.comparing(answer -> !answer.parses()))
                        .toList());
    }

    private IntStream alternatives(int marker) {
        Kind kind = variant.kind(marker);
        Stream<String> names = kind.isBlank() ? FOR_BLANKS.stream() : Stream.empty();
        if (kind.isDay()) {
            names = Stream.of("VARCHAR");
        } else if (kind == Kind.PERIOD) {
            names = Stream.of("INTERVAL");
        }
        return IntStream.concat(
                IntStream.of(variant.loosest(marker)),
                names.mapToInt(name -> PostgresqlObjectId.valueOf(kind.isList() ? name + "_ARRAY" : name)
                        .getObjectId()));
    }

    /** Whether the change got past the error. An error that varies with the type tried is still about this marker. */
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
