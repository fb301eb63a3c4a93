package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.function.Supplier;

/** Runs a case on Spring alone and then with the starter. Both must see the same, but for what the manual lists. */
abstract class BesideSpringAlone extends InApplication {

    /** @param run starts the application, and gives what is to be compared */
    final void assertAlike(Object expected, Supplier<Object> run) {
        for (boolean starter : List.of(false, true)) {
            withTheStarter = starter;
            db.execute("delete from item");
            assertThat(run.get())
                    .as(starter ? "with the starter" : "on Spring alone")
                    .isEqualTo(expected);
            checkAndClose();
        }
    }
}
