package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.text.Labels;
import dev.enlist.tx.spi.row.Oid;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import reactor.core.publisher.Mono;

/**
 * Finds how to send each marker of a variant. A value keeps its own type wherever the server accepts that, so that {@code
 * tags || :tag} appends, unless it would then be compared wrongly. Mostly one round trip settles it.
 */
final class Solver {

    /** The most markers for which there is a question each. Past it, a statement is a long list of like rows. */
    private static final int FEW = 100;

    private final Variant variant;

    /** Whether the server accepts every string as a string. */
    private boolean stringsFit;

    /** What the server infers for each marker; none where it cannot. */
    private final int[] inferred;

    /** Types that the server accepts. */
    private int[] accepted;

    private Solver(Variant variant) {
        this.variant = variant;
        this.inferred = new int[variant.typed.length];
        this.accepted = variant.without(marker -> true);
    }

    /** A choice for each marker; empty if the server accepts none that was tried. */
    static Mono<List<Choice>> solve(Variant variant) {
        return Mono.defer(() -> new Solver(variant).solve());
    }

    private Mono<List<Choice>> solve() {
        int[] usual = variant.without(marker -> !mayBeTyped(marker));
        return variant.askAll(Arrays.equals(usual, accepted) ? Stream.of(usual) : Stream.of(usual, accepted))
                .flatMap(answers -> {
                    stringsFit = answers.get(0).parses();
                    return typeTheBlamed(answers.get(answers.size() - 1), FEW);
                })
                .flatMap(literal -> {
                    if (literal.parses()) {
                        return Mono.just(literal);
                    } else if (stringsFit) {
                        return variant.ask(usual).doOnNext(found -> accepted = usual);
                    }
                    return literal.isMisfit() && variant.open().count() <= FEW
                            ? Search.from(variant)
                                    .doOnNext(types -> accepted = types)
                                    .flatMap(variant::ask)
                            : Mono.<Answer>empty();
                })
                .filter(Answer::parses)
                .flatMap(this::choose);
    }

    /** A null may be a string another time. */
    private boolean mayBeTyped(int marker) {
        return OpenValues.hasOwnType(variant.kind(marker)) || variant.kind(marker) == OpenValues.NULL;
    }

    /** Where a literal is accepted with no type, as by {@code concat}, a parameter is not. The server names one at a time. */
    private Mono<Answer> typeTheBlamed(Answer answer, int rounds) {
        int marker = answer.blamed();
        if (rounds == 0
                || marker < 0
                || marker >= accepted.length
                || accepted[marker] != Oid.UNSPECIFIED
                || variant.kinds[marker] == null) {
            return Mono.just(answer);
        }
        accepted = Variant.with(accepted, marker, variant.typed[marker]);
        return variant.ask(accepted).flatMap(next -> typeTheBlamed(next, rounds - 1));
    }

    /** Tries each marker that is in doubt the other way: with a type if it has none, and with none if it has one. */
    private Mono<List<Choice>> choose(Answer answer) {
        variant.open()
                .filter(this::isUntyped)
                .forEach(marker -> inferred[marker] = answer.types().get(marker));
        int[] doubts = variant.open()
                .filter(marker -> !isUntyped(marker) || (!stringsFit && mayBeTyped(marker)))
                .toArray();
        int[] tried = doubts.length <= FEW ? doubts : new int[0];
        BitSet ownTypeFits = new BitSet();
        variant.open().filter(marker -> stringsFit || !isUntyped(marker)).forEach(ownTypeFits::set);
        return variant.askAll(Arrays.stream(tried)
                        .mapToObj(marker -> Variant.with(
                                accepted, marker, isUntyped(marker) ? variant.typed[marker] : Oid.UNSPECIFIED)))
                .flatMap(answers -> {
                    for (int i = 0; i < tried.length; i++) {
                        if (answers.get(i).parses() && isUntyped(tried[i])) {
                            ownTypeFits.set(tried[i]);
                        } else if (answers.get(i).parses()) {
                            inferred[tried[i]] = answers.get(i).types().get(tried[i]);
                        }
                    }
                    return TypeFacts.of(Arrays.stream(inferred), variant.session);
                })
                .map(facts -> IntStream.range(0, inferred.length)
                        .mapToObj(marker -> choice(
                                marker, ownTypeFits.get(marker), facts.getOrDefault(inferred[marker], TypeFacts.PLAIN)))
                        .toList());
    }

    private boolean isUntyped(int marker) {
        return accepted[marker] == Oid.UNSPECIFIED;
    }

    private Choice choice(int marker, boolean ownTypeFits, TypeFacts facts) {
        if (variant.kinds[marker] == null) {
            return Choice.CLOSED;
        } else if (inferred[marker] == Oid.UNSPECIFIED
                || (!isUntyped(marker) && accepted[marker] != variant.typed[marker])) {
            return new Choice(Choice.Way.TYPED, accepted[marker], Labels.NONE);
        }
        boolean misread = facts.comparesItsOwnWay()
                && facts.list() == variant.kind(marker).isArray();
        return new Choice(
                ownTypeFits && !misread ? Choice.Way.AS_IT_IS : Choice.Way.UNTYPED, inferred[marker], facts.labels());
    }
}
