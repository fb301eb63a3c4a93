package dev.enlist.spring.internal;

import dev.enlist.spring.OutboxHandler;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.aop.framework.autoproxy.AutoProxyUtils;
import org.springframework.aop.scope.ScopedProxyUtils;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.BeansException;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.core.MethodIntrospector;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.util.ClassUtils;
import reactor.util.Logger;
import reactor.util.Loggers;

/**
 * A bean's method that has {@link OutboxHandler}. This class does not need the outbox on the class path.
 *
 * @param type the bean's own class, beneath any proxy
 */
public record AnnotatedHandler(String bean, Class<?> type, Method method, String topic) {

    private static final Logger LOG = Loggers.getLogger(OutboxHandler.class);

    /** Throws if there is a handler, for an application that lacks the outbox. */
    public static void refuseAny(ConfigurableListableBeanFactory beans) {
        List<AnnotatedHandler> all = findIn(beans);
        if (!all.isEmpty()) {
            throw all.get(0).refusal("the outbox is not on the class path. Add the dependency dev.enlist:outbox.");
        }
    }

    /** Looks at lazy beans too, without creating them. */
    static List<AnnotatedHandler> findIn(ConfigurableListableBeanFactory beans) {
        List<AnnotatedHandler> all = new ArrayList<>();
        for (String name : beans.getBeanNamesForType(Object.class)) {
            if (!ScopedProxyUtils.isScopedTarget(name)) {
                all.addAll(of(beans, name));
            }
        }
        return all;
    }

    private static @Nullable Class<?> typeOf(ConfigurableListableBeanFactory beans, String name) {
        String scopedTarget = ScopedProxyUtils.getTargetBeanName(name);
        if (beans.containsBeanDefinition(scopedTarget)) {
            return typeOf(beans, scopedTarget);
        }
        Object created = beans.getSingleton(name);
        Class<?> type = created != null && AopUtils.isAopProxy(created)
                ? AopProxyUtils.ultimateTargetClass(created)
                : AutoProxyUtils.determineTargetClass(beans, name);
        return type == null ? null : ClassUtils.getUserClass(type);
    }

    private static List<AnnotatedHandler> of(ConfigurableListableBeanFactory beans, String name) {
        try {
            Class<?> type = typeOf(beans, name);
            if (type == null) {
                return List.of();
            }
            MethodIntrospector.MetadataLookup<OutboxHandler> annotation =
                    method -> AnnotatedElementUtils.findMergedAnnotation(method, OutboxHandler.class);
            return MethodIntrospector.selectMethods(type, annotation).entrySet().stream()
                    .map(it -> new AnnotatedHandler(
                            name, type, it.getKey(), it.getValue().value()))
                    .toList();
        } catch (BeansException | IllegalStateException | LinkageError unreadable) {
            // A library's bean may have methods whose types come from an optional dependency.
            LOG.debug("The bean \"" + name + "\" cannot be searched for @OutboxHandler", unreadable);
            return List.of();
        }
    }

    /** @param problem the end of a sentence, and the remedy */
    IllegalStateException refusal(String problem) {
        return new IllegalStateException(this + " has @OutboxHandler, but " + problem);
    }

    @Override
    public String toString() {
        return ClassUtils.getQualifiedMethodName(method, type) + " of the bean \"" + bean + "\"";
    }
}
