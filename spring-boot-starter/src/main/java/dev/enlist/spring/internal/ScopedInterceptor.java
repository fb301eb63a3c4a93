package dev.enlist.spring.internal;

import dev.enlist.spring.RetryTransaction;
import java.lang.reflect.Method;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.DirectFieldAccessor;
import org.springframework.beans.factory.NoUniqueBeanDefinitionException;
import org.springframework.context.ApplicationContext;
import org.springframework.core.MethodClassKey;
import org.springframework.transaction.ReactiveTransactionManager;
import org.springframework.transaction.TransactionManager;
import org.springframework.transaction.interceptor.MethodRollbackEvent;
import org.springframework.transaction.interceptor.TransactionAttribute;
import org.springframework.transaction.interceptor.TransactionAttributeSource;
import org.springframework.transaction.interceptor.TransactionInterceptor;
import org.springframework.util.ClassUtils;

/** Wraps in a scope the annotated methods whose manager is ours, and leaves the rest to Spring. */
class ScopedInterceptor extends TransactionInterceptor {

    /** Since Spring 7.0.3. */
    private static final boolean HAS_ROLLBACK_EVENT = ClassUtils.isPresent(
            "org.springframework.transaction.interceptor.MethodRollbackEvent",
            TransactionInterceptor.class.getClassLoader());

    private final transient ApplicationContext application;
    private final transient Map<MethodClassKey, Optional<TransactionalMethod>> methods = new ConcurrentHashMap<>();

    ScopedInterceptor(ApplicationContext application, @Nullable TransactionAttributeSource attributes) {
        this.application = application;
        setBeanFactory(application.getAutowireCapableBeanFactory());
        setApplicationEventPublisher(application);
        setTransactionAttributeSource(attributes);
    }

    static ScopedInterceptor replacing(TransactionInterceptor original, ApplicationContext application) {
        ScopedInterceptor interceptor = new ScopedInterceptor(application, original.getTransactionAttributeSource());
        interceptor.setTransactionManager(original.getTransactionManager());
        // The getter is protected.
        interceptor.setTransactionManagerBeanName(
                (String) new DirectFieldAccessor(original).getPropertyValue("transactionManagerBeanName"));
        return interceptor;
    }

    @Override
    public final @Nullable Object invoke(MethodInvocation invocation) throws Throwable {
        Class<?> targetClass = targetClass(invocation);
        MethodClassKey key = new MethodClassKey(invocation.getMethod(), targetClass);
        Optional<TransactionalMethod> method = methods.get(key);
        if (method == null) {
            // Not computeIfAbsent: looking a bean up can call other transactional methods.
            method = analyse(invocation.getMethod(), targetClass);
            methods.put(key, method);
        }
        return method.isEmpty()
                ? invokeOther(invocation)
                : method.get().invoke(invocation, (error, status) -> publishRollback(invocation, error, status));
    }

    /** The class whose annotations count. */
    Class<?> targetClass(MethodInvocation invocation) {
        Object target = invocation.getThis();
        return target == null ? invocation.getMethod().getDeclaringClass() : AopUtils.getTargetClass(target);
    }

    /** Calls a method that is not ours. */
    @Nullable
    Object invokeOther(MethodInvocation invocation) throws Throwable {
        return super.invoke(invocation);
    }

    private Optional<TransactionalMethod> analyse(Method method, Class<?> targetClass) {
        TransactionAttribute attribute =
                Objects.requireNonNull(getTransactionAttributeSource()).getTransactionAttribute(method, targetClass);
        if (attribute == null) {
            return Optional.empty();
        }
        RetryTransaction retry = RetryAnnotations.on(method, targetClass);
        if (managerFor(method, attribute, targetClass) instanceof ScopedTransactionManager manager) {
            return Optional.of(new TransactionalMethod(
                    manager,
                    method,
                    targetClass,
                    attribute,
                    retry == null ? null : RetryAnnotations.policy(retry, application)));
        }
        if (retry != null) {
            throw new IllegalStateException(ClassUtils.getQualifiedMethodName(method, targetClass)
                    + " has @RetryTransaction, but its transaction manager is not Enlist's, so it cannot be retried."
                    + " Remove the annotation from it and from its class.");
        }
        return Optional.empty();
    }

    /** Beside a blocking manager, such as a DataSource's, a reactive method can only mean the reactive one. */
    private @Nullable TransactionManager managerFor(
            Method method, TransactionAttribute attribute, Class<?> targetClass) {
        try {
            return determineTransactionManager(attribute, targetClass);
        } catch (NoUniqueBeanDefinitionException ambiguous) {
            ReactiveTransactionManager reactive = application
                    .getBeanProvider(ReactiveTransactionManager.class)
                    .getIfUnique();
            if (reactive instanceof ScopedTransactionManager && TransactionalMethod.adapterFor(method) != null) {
                return reactive;
            }
            throw ambiguous;
        }
    }

    private void publishRollback(MethodInvocation invocation, Throwable error, Status status) {
        if (HAS_ROLLBACK_EVENT) {
            try {
                Object event = new MethodRollbackEvent(invocation, error, status);
                application.publishEvent(event);
            } catch (RuntimeException failure) {
                logger.warn("A listener for MethodRollbackEvent failed; the rollback goes on", failure);
            }
        }
    }
}
