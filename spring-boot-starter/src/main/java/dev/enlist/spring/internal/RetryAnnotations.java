package dev.enlist.spring.internal;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.spring.RetryTransaction;
import java.lang.reflect.Method;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.transaction.annotation.AnnotationTransactionAttributeSource;
import org.springframework.transaction.interceptor.TransactionAttributeSource;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;
import reactor.util.retry.Retry;

/** Reads {@link RetryTransaction}. */
final class RetryAnnotations {

    private RetryAnnotations() {}

    static @Nullable RetryTransaction on(Method method, Class<?> targetClass) {
        RetryTransaction own = onMethod(AopUtils.getMostSpecificMethod(method, targetClass));
        return own != null ? own : AnnotatedElementUtils.findMergedAnnotation(targetClass, RetryTransaction.class);
    }

    static Retry policy(RetryTransaction annotation, BeanFactory beans) {
        Retry policy = annotation.policy().isEmpty()
                ? beans.getBean(RetryPolicy.class)
                : beans.getBean(annotation.policy(), Retry.class);
        if (annotation.maxAttempts() == 0) {
            return policy;
        }
        if (policy instanceof RetryPolicy ours) {
            return ours.maxAttempts(annotation.maxAttempts());
        }
        throw new IllegalStateException("@RetryTransaction sets maxAttempts, but the bean \"" + annotation.policy()
                + "\" is not a RetryPolicy. Set the limit on the bean instead.");
    }

    /** Refuses an annotation that would do nothing, since no interceptor would see its method. */
    static void requireTransactional(Class<?> type) {
        if (type.getName().startsWith("org.springframework.")) {
            return;
        }
        for (Method method : ReflectionUtils.getUniqueDeclaredMethods(type, ReflectionUtils.USER_DECLARED_METHODS)) {
            if (onMethod(method) != null && !isTransactional(method, type)) {
                throw new IllegalStateException(ClassUtils.getQualifiedMethodName(method, type)
                        + " has @RetryTransaction, which reruns a transaction, but is not @Transactional. Add that.");
            }
        }
    }

    private static boolean isTransactional(Method method, Class<?> type) {
        TransactionAttributeSource attributes = new AnnotationTransactionAttributeSource(false);
        return attributes.getTransactionAttribute(method, type) != null;
    }

    private static @Nullable RetryTransaction onMethod(Method method) {
        return AnnotatedElementUtils.findMergedAnnotation(method, RetryTransaction.class);
    }
}
