package dev.enlist.sql.internal.parallel;

import dev.enlist.tx.Coordinator;
import java.util.List;

/** A block as one subscription will run it. */
sealed interface Plan permits PlannedStep, Plan.Group, Plan.Chain, Plan.Atomic {

    /** Its steps, in the order in which they were added. */
    List<PlannedStep> tasks();

    record Group(List<Plan> parts, int concurrency) implements Plan {
        @Override
        public List<PlannedStep> tasks() {
            return parts.stream().flatMap(part -> part.tasks().stream()).toList();
        }
    }

    record Stage(Plan plan, boolean always) {}

    record Chain(List<Stage> stages) implements Plan {
        @Override
        public List<PlannedStep> tasks() {
            return stages.stream().flatMap(stage -> stage.plan.tasks().stream()).toList();
        }
    }

    record Atomic(String name, Coordinator coordinator, Plan body) implements Plan {
        @Override
        public List<PlannedStep> tasks() {
            return body.tasks();
        }
    }
}
