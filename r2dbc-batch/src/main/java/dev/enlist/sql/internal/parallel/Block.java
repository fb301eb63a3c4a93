package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.internal.exec.Gateway;
import dev.enlist.tx.Coordinator;
import io.r2dbc.spi.IsolationLevel;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import reactor.core.publisher.Mono;

/** A block as it was written. It has steps or stages, never both. */
public record Block(String name, Gateway gateway, List<Part> steps, List<Stage> stages, Options options) {

    /** What stands under a key. */
    public sealed interface Part {
        String key();
    }

    public record Work(String key, Mono<?> work) implements Part {}

    public record Nested(String key, Block block) implements Part {}

    /** A link of a chain, which runs even after a failure if {@code always}. */
    public record Stage(Block block, boolean always) {}

    public record Atomicity(Coordinator coordinator, IsolationLevel isolation) {}

    public static Block named(String name, Gateway gateway) {
        requireText(name, "block's name");
        return new Block(name, gateway, List.of(), List.of(), Options.UNSET);
    }

    public Block with(Options changed) {
        return new Block(name, gateway, steps, stages, changed);
    }

    public Block with(Part step) {
        requireText(step.key(), "step's key");
        if (isChain()) {
            throw new IllegalStateException("The step \"" + step.key() + "\" cannot be added to the stages \"" + name
                    + "\". Add it to one of the blocks before chaining them.");
        }
        for (Part earlier : steps) {
            if (earlier.key().equals(step.key())) {
                throw duplicate(name, step.key());
            }
        }
        return new Block(name, gateway, append(steps, step), stages, options);
    }

    /** Options that a chain already has must not reach the new stage. */
    public Block followedBy(Stage next) {
        List<Stage> earlier = isChain() && options.equals(Options.UNSET) ? stages : List.of(new Stage(this, true));
        return new Block(name + ", " + next.block.name, gateway, List.of(), append(earlier, next), Options.UNSET);
    }

    boolean isChain() {
        return !stages.isEmpty();
    }

    static IllegalArgumentException duplicate(String name, String key) {
        return new IllegalArgumentException("\"" + name + "\" has two steps under the key \"" + key + "\". Give each"
                + " step a key of its own, and each stage a name of its own.");
    }

    private static void requireText(String text, String what) {
        if (Objects.requireNonNull(text, what).isBlank()) {
            throw new IllegalArgumentException("A " + what + " must not be blank, as reports and errors go by it.");
        }
    }

    private static <T> List<T> append(List<T> list, T item) {
        List<T> longer = new ArrayList<>(list.size() + 1);
        longer.addAll(list);
        longer.add(item);
        return longer;
    }
}
