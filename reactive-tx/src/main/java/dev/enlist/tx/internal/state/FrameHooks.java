package dev.enlist.tx.internal.state;

import dev.enlist.tx.Participant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The hooks and participants registered on a frame. Guarded by the transaction's lock until the frame ends. */
public final class FrameHooks {

    private record Enlisted(Participant participant, UnaryOperator<Mono<Void>> inItsContext) {}

    private final @Nullable FrameHooks outer;
    private final FrameHooks root;
    private Deque<Mono<?>> beforeCommit = new ArrayDeque<>(0);
    private Deque<Mono<?>> afterCommit = new ArrayDeque<>(0);
    private Deque<Mono<?>> afterRollback = new ArrayDeque<>(0);
    private Deque<Enlisted> participants = new ArrayDeque<>(0);

    /** In the root, all who have ever been enlisted in any frame. A newcomer needs no search of the frames. */
    private @Nullable Roster everyone;

    /** In the root, whether two frames have enlisted one participant, which a release may then bring together. */
    private boolean hasRepeats;

    /** The after-rollback hooks of savepoints that have rolled back. They run whatever the transaction's outcome. */
    private final List<Mono<?>> undone = new ArrayList<>();

    private int prepared;

    FrameHooks(@Nullable FrameHooks outer) {
        this.outer = outer;
        this.root = outer == null ? this : outer.root;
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
        Roster everyone = root.everyone != null ? root.everyone : new Roster();
        root.everyone = everyone;
        if (!everyone.add(enlisted)) {
            if (hasHereOrAround(enlisted)) {
                return;
            }
            root.hasRepeats = true;
        }
        participants.add(new Enlisted(enlisted, inItsContext));
    }

    private boolean has(Participant wanted) {
        for (Enlisted each : participants) {
            if (wanted.equals(each.participant)) {
                return true;
            }
        }
        return false;
    }

    private boolean hasHereOrAround(Participant wanted) {
        for (FrameHooks level = this; level != null; level = level.outer) {
            if (level.has(wanted)) {
                return true;
            }
        }
        return false;
    }

    /** Keeps the after-rollback hooks of a savepoint that has rolled back, and returns the calls to its participants. */
    List<Mono<?>> undo(FrameHooks rolledBack) {
        undone.addAll(rolledBack.afterRollback);
        return calls(rolledBack.participants, Participant::rollback);
    }

    /** Takes over the hooks of a savepoint that was released, which must not be used again. */
    void adopt(FrameHooks released) {
        beforeCommit = join(beforeCommit, released.beforeCommit);
        afterCommit = join(afterCommit, released.afterCommit);
        afterRollback = join(afterRollback, released.afterRollback);
        if (root.hasRepeats) {
            released.participants.removeIf(each -> has(each.participant));
        }
        participants = join(participants, released.participants);
    }

    /** Moves the shorter into the longer, so that deep savepoints do not copy everything once for each level. */
    private static <T> Deque<T> join(Deque<T> first, Deque<T> second) {
        if (first.size() >= second.size()) {
            first.addAll(second);
            return first;
        }
        first.descendingIterator().forEachRemaining(second::addFirst);
        return second;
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
            List<Enlisted> all = List.copyOf(participants);
            steps.addAll(calls(all.subList(prepared, all.size()), Participant::prepare));
            prepared = all.size();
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

    private List<Mono<?>> outcome(Function<Participant, Mono<Void>> call, Collection<Mono<?>> hooks) {
        List<Mono<?>> steps = calls(participants, call);
        steps.addAll(undone);
        steps.addAll(hooks);
        return steps;
    }

    private static List<Mono<?>> calls(Collection<Enlisted> participants, Function<Participant, Mono<Void>> call) {
        List<Mono<?>> steps = new ArrayList<>();
        for (Enlisted each : participants) {
            steps.add(each.inItsContext.apply(Mono.defer(() -> call.apply(each.participant))));
        }
        return steps;
    }
}
