package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.text.Labels;
import dev.enlist.tx.spi.row.Oid;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import reactor.core.publisher.Mono;

/**
 * Finds how to send each marker of a variant. A value keeps its own type wherever the server accepts that, so that
 * {@code tags || :tag} appends, unless it would then be compared wrongly.
 */
final class Solver {

    /** Of each kind. They run out only for a long list of like rows. */
    private static final int MOST_QUESTIONS = 200;

    private final Variant variant;

    /** What the server infers for each marker; none where it cannot. */
    private final int[] inferred;

    /** The markers for which the server accepts a string as a string, or a list with its type. */
    private final BitSet ownTypeFits = new BitSet();

    /** Types that the server accepts. */
    private int[] accepted;

    private int doubtsLeft = MOST_QUESTIONS;

    private Solver(Variant variant) {
        this.variant = variant;
        this.inferred = new int[variant.typed.length];
        this.accepted = variant.without(marker -> true);
    }

    /** Empty if the server accepts no types that were tried. */
    static Mono<Solution> solve(Variant variant) {
        Solver solver = new Solver(variant);
        return solver.findAccepted().filter(Answer::parses).flatMap(solver::choose);
    }

    /** It tries literals, then the values as they are, and only then anything else. */
    private Mono<Answer> findAccepted() {
        int[] asTheyAre = variant.without(marker -> !hasOwnType(marker));
        return variant.ask(accepted)
                .flatMap(literal -> (Arrays.equals(asTheyAre, accepted) ? Mono.just(literal) : variant.ask(asTheyAre))
                        .flatMap(plain -> {
                            if (!plain.parses()) {
                                return typeTheBlamed(literal, MOST_QUESTIONS).flatMap(this::searchIfRefused);
                            }
                            variant.open().filter(this::hasOwnType).forEach(ownTypeFits::set);
                            accepted = literal.parses() ? accepted : asTheyAre;
                            return Mono.just(literal.parses() ? literal : plain);
                        }));
    }

    /** Where a literal is accepted with no type, as by {@code concat}, a parameter is not. The server names one at a time. */
    private Mono<Answer> typeTheBlamed(Answer answer, int rounds) {
        int marker = answer.blamed();
        if (rounds == 0
                || marker < 0
                || marker >= accepted.length
                || !isUntyped(marker)
                || variant.kinds[marker] == null) {
            return Mono.just(answer);
        }
        accepted = Variant.with(accepted, marker, variant.typed[marker]);
        return variant.ask(accepted).flatMap(next -> typeTheBlamed(next, rounds - 1));
    }

    private Mono<Answer> searchIfRefused(Answer answer) {
        return answer.isMisfit()
                ? Search.in(variant).doOnNext(types -> accepted = types).flatMap(variant::ask)
                : Mono.just(answer);
    }

    /** Tries the markers the other way: with a type those that have none, and with none those that have one. */
    private Mono<Solution> choose(Answer answer) {
        variant.open()
                .filter(this::isUntyped)
                .forEach(marker -> inferred[marker] = answer.types().get(marker));
        int[] typed = variant.open()
                .filter(marker -> accepted[marker] == variant.typed[marker])
                .toArray();
        Arrays.stream(typed).forEach(ownTypeFits::set);
        // A null may be a string another time.
        int[] untyped = variant.open()
                .filter(marker -> isUntyped(marker)
                        && !ownTypeFits.get(marker)
                        && (hasOwnType(marker) || variant.kind(marker) == OpenValues.NULL))
                .toArray();
        return flip(typed)
                .then(Mono.defer(() -> flip(untyped)))
                .then(Mono.defer(this::takesAnyNull))
                .flatMap(anyNull ->
                        TypeFacts.of(Arrays.stream(inferred), variant.session).map(facts -> solution(facts, anyNull)));
    }

    /** All at once if the server accepts that, else each half by itself. */
    private Mono<Void> flip(int[] markers) {
        if (markers.length == 0 || doubtsLeft-- <= 0) {
            return Mono.empty();
        }
        int[] types = accepted.clone();
        Arrays.stream(markers)
                .forEach(marker -> types[marker] = isUntyped(marker) ? variant.typed[marker] : Oid.UNSPECIFIED);
        int half = markers.length / 2;
        return variant.ask(types).flatMap(answer -> {
            if (answer.parses()) {
                Arrays.stream(markers).forEach(ownTypeFits::set);
                Arrays.stream(markers)
                        .filter(marker -> !isUntyped(marker))
                        .forEach(marker -> inferred[marker] = answer.types().get(marker));
            }
            return answer.parses() || half == 0
                    ? Mono.empty()
                    : flip(Arrays.copyOfRange(markers, 0, half))
                            .then(Mono.defer(() -> flip(Arrays.copyOfRange(markers, half, markers.length))));
        });
    }

    private Mono<Boolean> takesAnyNull() {
        int[] types = accepted.clone();
        IntStream.range(0, types.length)
                .filter(marker -> variant.kinds[marker] == null)
                .forEach(marker -> types[marker] = Oid.UNSPECIFIED);
        return Arrays.equals(types, accepted)
                ? Mono.just(true)
                : variant.ask(types).map(Answer::parses);
    }

    private boolean hasOwnType(int marker) {
        return OpenValues.hasOwnType(variant.kind(marker));
    }

    private boolean isUntyped(int marker) {
        return accepted[marker] == Oid.UNSPECIFIED;
    }

    private Solution solution(Map<Integer, TypeFacts> facts, boolean anyNull) {
        List<Choice> choices = IntStream.range(0, inferred.length)
                .mapToObj(marker -> choice(marker, facts.getOrDefault(inferred[marker], TypeFacts.PLAIN)))
                .toList();
        return new Solution(variant.text, choices, anyNull, variant.isShared());
    }

    private Choice choice(int marker, TypeFacts facts) {
        if (variant.kinds[marker] == null) {
            return Choice.CLOSED;
        } else if (inferred[marker] == Oid.UNSPECIFIED) {
            return new Choice(Choice.Way.TYPED, accepted[marker], Labels.NONE);
        }
        boolean list = variant.kind(marker).isArray();
        if (list && !ownTypeFits.get(marker) && facts.json() && !facts.list()) {
            return new Choice(Choice.Way.JSON, inferred[marker], Labels.NONE);
        } else if (!ownTypeFits.get(marker) || (facts.comparesItsOwnWay() && facts.list() == list)) {
            return new Choice(Choice.Way.UNTYPED, inferred[marker], facts.labels());
        }
        return new Choice(Choice.Way.AS_IT_IS, list ? variant.typed[marker] : Oid.UNSPECIFIED, facts.labels());
    }
}
