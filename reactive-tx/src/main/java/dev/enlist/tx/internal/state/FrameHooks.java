package dev.enlist.tx.internal.state;

import dev.enlist.tx.Participant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The hooks and participants registered on a frame. Guarded by the transaction's lock until the frame ends. */
public final class FrameHooks {

    /** Two are equal if their participants are, as a participant is enlisted only once. */
    private record Enlisted(Participant participant, UnaryOperator<Mono<Void>> inItsContext) {

        @Override
        public boolean equals(@Nullable Object other) {
            return other instanceof Enlisted enlisted && participant.equals(enlisted.participant);
        }

        @Override
        public int hashCode() {
            return participant.hashCode();
        }
    }

    private final @Nullable FrameHooks outer;
    private final List<Mono<?>> beforeCommit = new ArrayList<>();
    private final List<Mono<?>> afterCommit = new ArrayList<>();
    private final List<Mono<?>> afterRollback = new ArrayList<>();
    private final List<Enlisted> participants = new ArrayList<>();

    /** The after-rollback hooks of savepoints that have rolled back. They run whatever the transaction's outcome. */
    private final List<Mono<?>> undone = new ArrayList<>();

    private int prepared;

    FrameHooks(@Nullable FrameHooks outer) {
        this.outer = outer;
    }

    public void beforeCommit(Mono<?> hook) {
        beforeCommit.add(hook);
    }

    public void afterCommit(Mono<?> hook) {
        afterCommit.add(hook);
    }

    public void afterRollback(Mono<?> hook) {
        afterRollback.add(hook);
    }

    /** Adds the participant, whose calls are each passed through the function. */
    public void enlist(Participant enlisted, UnaryOperator<Mono<Void>> inItsContext) {
        Enlisted participant = new Enlisted(enlisted, inItsContext);
        for (FrameHooks level = this; level != null; level = level.outer) {
            if (level.participants.contains(participant)) {
                return;
            }
        }
        participants.add(participant);
    }

    /** Keeps the after-rollback hooks of a savepoint that has rolled back, and returns the calls to its participants. */
    List<Mono<?>> undo(FrameHooks rolledBack) {
        undone.addAll(rolledBack.afterRollback);
        return calls(rolledBack.participants, Participant::rollback);
    }

    /** Takes over the hooks of a savepoint that was released. */
    void adopt(FrameHooks released) {
        beforeCommit.addAll(released.beforeCommit);
        afterCommit.addAll(released.afterCommit);
        afterRollback.addAll(released.afterRollback);
        released.participants.stream().filter(it -> !participants.contains(it)).forEach(participants::add);
    }

    /**
     * Removes and returns the steps that are due before the commit, or null if none is left. The steps may register
     * more.
     */
    @Nullable
    Mono<Void> takePreparation() {
        List<Mono<?>> steps = new ArrayList<>(beforeCommit);
        beforeCommit.clear();
        if (steps.isEmpty()) {
            steps.addAll(calls(participants.subList(prepared, participants.size()), Participant::prepare));
            prepared = participants.size();
        }
        return steps.isEmpty() ? null : Flux.concat(steps).then();
    }

    public List<Mono<?>> onCommit() {
        return outcome(Participant::commit, afterCommit);
    }

    public List<Mono<?>> onRollback() {
        return outcome(Participant::rollback, afterRollback);
    }

    public List<Mono<?>> onUnknown() {
        return outcome(Participant::inDoubt, List.of());
    }

    private List<Mono<?>> outcome(Function<Participant, Mono<Void>> call, List<Mono<?>> hooks) {
        List<Mono<?>> steps = calls(participants, call);
        steps.addAll(undone);
        steps.addAll(hooks);
        return steps;
    }

    private static List<Mono<?>> calls(List<Enlisted> participants, Function<Participant, Mono<Void>> call) {
        List<Mono<?>> steps = new ArrayList<>();
        for (Enlisted each : participants) {
            steps.add(each.inItsContext.apply(Mono.defer(() -> call.apply(each.participant))));
        }
        return steps;
    }
}
