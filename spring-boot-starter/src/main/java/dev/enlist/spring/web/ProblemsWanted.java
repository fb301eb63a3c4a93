package dev.enlist.spring.web;

import org.springframework.boot.autoconfigure.condition.AnyNestedCondition;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.annotation.Condition;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.Conditional;
import org.springframework.core.type.AnnotatedTypeMetadata;

/** An application that shapes its own error answers keeps them, unless it has also set something about ours. */
final class ProblemsWanted extends AnyNestedCondition {

    ProblemsWanted() {
        super(ConfigurationPhase.REGISTER_BEAN);
    }

    @ConditionalOnMissingBean(type = "org.springframework.boot.webflux.error.ErrorAttributes")
    static final class BootsOwnAnswers {}

    @Conditional(AnyProperty.class)
    static final class AskedFor {}

    static final class AnyProperty implements Condition {
        @Override
        public boolean matches(ConditionContext context, AnnotatedTypeMetadata metadata) {
            return Binder.get(context.getEnvironment())
                    .bind("enlist.web.problems", Bindable.mapOf(String.class, Object.class))
                    .isBound();
        }
    }
}
