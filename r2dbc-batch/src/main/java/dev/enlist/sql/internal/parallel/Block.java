package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.tx.Coordinator;
import io.r2dbc.spi.IsolationLevel;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import reactor.core.publisher.Mono;

/** A block as it was written. It has steps or stages, never both. */
public record Block(String name, DatabaseConfig config, List<Part> steps, List<Stage> stages, BlockOptions options) {

    /** What was added to the block under one key: a step's work, or a nested block. */
    public sealed interface Part {
        String key();
    }

    public record Work(String key, Mono<?> work) implements Part {}

    public record Nested(String key, Block block) implements Part {}

    /** One block in a chain of blocks. If {@code always} is set, it runs even after an earlier stage has failed. */
    public record Stage(Block block, boolean always) {}

    public record Atomicity(Coordinator coordinator, IsolationLevel isolation) {}

    public static Block named(String name, DatabaseConfig config) {
        requireText(name, "block's name");
        return new Block(name, config, List.of(), List.of(), BlockOptions.UNSET);
    }

    public Block with(BlockOptions changed) {
        return new Block(name, config, steps, stages, changed);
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
        return new Block(name, config, append(steps, step), stages, options);
    }

    /**
     * Appends a stage. A chain that has options of its own is nested as one stage, so that those options do not apply
     * to the new stage.
     */
    public Block followedBy(Stage next) {
        List<Stage> earlier = isChain() && options.equals(BlockOptions.UNSET) ? stages : List.of(new Stage(this, true));
        return new Block(name + ", " + next.block.name, config, List.of(), append(earlier, next), BlockOptions.UNSET);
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

    static <T> List<T> append(List<T> list, T item) {
        List<T> longer = new ArrayList<>(list.size() + 1);
        longer.addAll(list);
        longer.add(item);
        return longer;
    }
}
